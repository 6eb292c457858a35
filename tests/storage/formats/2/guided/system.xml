<?xml version="1.0" ?>
<System openmmVersion="8.6.1" type="System" version="1">
	<PeriodicBoxVectors>
		<A x="2" y="0" z="0"/>
		<B x="0" y="2" z="0"/>
		<C x="0" y="0" z="2"/>
	</PeriodicBoxVectors>
	<Particles>
		<Particle mass="12.01"/>
		<Particle mass="16"/>
		<Particle mass="6.034"/>
		<Particle mass="3"/>
		<Particle mass="3"/>
		<Particle mass="3"/>
		<Particle mass="12.018"/>
		<Particle mass="8.026"/>
		<Particle mass="12.01"/>
		<Particle mass="16"/>
		<Particle mass="3"/>
		<Particle mass="3"/>
		<Particle mass="3"/>
		<Particle mass="12.018"/>
		<Particle mass="6.034"/>
		<Particle mass="3"/>
		<Particle mass="3"/>
		<Particle mass="3"/>
		<Particle mass="3"/>
	</Particles>
	<Constraints>
		<Constraint d=".10900000000000001" p1="2" p2="3"/>
		<Constraint d=".10900000000000001" p1="2" p2="4"/>
		<Constraint d=".10900000000000001" p1="2" p2="5"/>
		<Constraint d=".101" p1="6" p2="10"/>
		<Constraint d=".10900000000000001" p1="7" p2="11"/>
		<Constraint d=".10900000000000001" p1="7" p2="12"/>
		<Constraint d=".101" p1="13" p2="15"/>
		<Constraint d=".10900000000000001" p1="14" p2="16"/>
		<Constraint d=".10900000000000001" p1="14" p2="17"/>
		<Constraint d=".10900000000000001" p1="14" p2="18"/>
	</Constraints>
	<Forces>
		<Force forceGroup="0" name="HarmonicBondForce" type="HarmonicBondForce" usesPeriodic="0" version="2">
			<Bonds>
				<Bond d=".12290000000000001" k="476975.9999999999" p1="0" p2="1"/>
				<Bond d=".1522" k="265265.6" p1="0" p2="2"/>
				<Bond d=".1335" k="410031.99999999994" p1="0" p2="6"/>
				<Bond d=".1449" k="282001.5999999999" p1="6" p2="7"/>
				<Bond d=".1522" k="265265.6" p1="7" p2="8"/>
				<Bond d=".12290000000000001" k="476975.9999999999" p1="8" p2="9"/>
				<Bond d=".1335" k="410031.99999999994" p1="8" p2="13"/>
				<Bond d=".1449" k="282001.5999999999" p1="13" p2="14"/>
			</Bonds>
		</Force>
		<Force forceGroup="0" name="PeriodicTorsionForce" type="PeriodicTorsionForce" usesPeriodic="0" version="2">
			<Torsions>
				<Torsion k="1.75728" p1="0" p2="6" p3="7" p4="8" periodicity="3" phase="0"/>
				<Torsion k="1.12968" p1="0" p2="6" p3="7" p4="8" periodicity="2" phase="0"/>
				<Torsion k="3.3472000000000004" p1="1" p2="0" p3="2" p4="3" periodicity="1" phase="0"/>
				<Torsion k=".33472" p1="1" p2="0" p3="2" p4="3" periodicity="3" phase="3.141592653589793"/>
				<Torsion k="3.3472000000000004" p1="1" p2="0" p3="2" p4="4" periodicity="1" phase="0"/>
				<Torsion k=".33472" p1="1" p2="0" p3="2" p4="4" periodicity="3" phase="3.141592653589793"/>
				<Torsion k="3.3472000000000004" p1="1" p2="0" p3="2" p4="5" periodicity="1" phase="0"/>
				<Torsion k=".33472" p1="1" p2="0" p3="2" p4="5" periodicity="3" phase="3.141592653589793"/>
				<Torsion k="10.46" p1="1" p2="0" p3="6" p4="7" periodicity="2" phase="3.141592653589793"/>
				<Torsion k="10.46" p1="1" p2="0" p3="6" p4="10" periodicity="2" phase="3.141592653589793"/>
				<Torsion k="8.368" p1="1" p2="0" p3="6" p4="10" periodicity="1" phase="0"/>
				<Torsion k="10.46" p1="2" p2="0" p3="6" p4="7" periodicity="2" phase="3.141592653589793"/>
				<Torsion k="10.46" p1="2" p2="0" p3="6" p4="10" periodicity="2" phase="3.141592653589793"/>
				<Torsion k="2.3012" p1="6" p2="7" p3="8" p4="13" periodicity="3" phase="3.141592653589793"/>
				<Torsion k="6.610720000000001" p1="6" p2="7" p3="8" p4="13" periodicity="2" phase="3.141592653589793"/>
				<Torsion k="1.8828" p1="6" p2="7" p3="8" p4="13" periodicity="1" phase="3.141592653589793"/>
				<Torsion k="10.46" p1="7" p2="8" p3="13" p4="14" periodicity="2" phase="3.141592653589793"/>
				<Torsion k="10.46" p1="7" p2="8" p3="13" p4="15" periodicity="2" phase="3.141592653589793"/>
				<Torsion k="3.3472000000000004" p1="9" p2="8" p3="7" p4="11" periodicity="1" phase="0"/>
				<Torsion k=".33472" p1="9" p2="8" p3="7" p4="11" periodicity="3" phase="3.141592653589793"/>
				<Torsion k="3.3472000000000004" p1="9" p2="8" p3="7" p4="12" periodicity="1" phase="0"/>
				<Torsion k=".33472" p1="9" p2="8" p3="7" p4="12" periodicity="3" phase="3.141592653589793"/>
				<Torsion k="10.46" p1="9" p2="8" p3="13" p4="14" periodicity="2" phase="3.141592653589793"/>
				<Torsion k="10.46" p1="9" p2="8" p3="13" p4="15" periodicity="2" phase="3.141592653589793"/>
				<Torsion k="8.368" p1="9" p2="8" p3="13" p4="15" periodicity="1" phase="0"/>
				<Torsion k="43.932" p1="2" p2="6" p3="0" p4="1" periodicity="2" phase="3.141592653589793"/>
				<Torsion k="4.6024" p1="0" p2="7" p3="6" p4="10" periodicity="2" phase="3.141592653589793"/>
				<Torsion k="43.932" p1="7" p2="13" p3="8" p4="9" periodicity="2" phase="3.141592653589793"/>
				<Torsion k="4.6024" p1="8" p2="14" p3="13" p4="15" periodicity="2" phase="3.141592653589793"/>
			</Torsions>
		</Force>
		<Force alpha="0" cutoff="1" dispersionCorrection="1" ewaldTolerance=".0005" exceptionsUsePeriodic="0" forceGroup="0" includeDirectSpace="1" ljAlpha="0" ljnx="0" ljny="0" ljnz="0" method="0" name="NonbondedForce" nx="0" ny="0" nz="0" recipForceGroup="-1" rfDielectric="1" switchingDistance="-1" type="NonbondedForce" useSwitchingFunction="0" version="4">
			<GlobalParameters/>
			<ParticleOffsets/>
			<ExceptionOffsets/>
			<Particles>
				<Particle eps=".359824" q=".5972" sig=".3399669508423535"/>
				<Particle eps=".87864" q="-.5679" sig=".2959921901149463"/>
				<Particle eps=".4577296" q="-.3662" sig=".3399669508423535"/>
				<Particle eps=".06568879999999999" q=".1123" sig=".2649532787749369"/>
				<Particle eps=".06568879999999999" q=".1123" sig=".2649532787749369"/>
				<Particle eps=".06568879999999999" q=".1123" sig=".2649532787749369"/>
				<Particle eps=".7112800000000001" q="-.4157" sig=".3249998523775958"/>
				<Particle eps=".4577296" q="-.0252" sig=".3399669508423535"/>
				<Particle eps=".359824" q=".5973" sig=".3399669508423535"/>
				<Particle eps=".87864" q="-.5679" sig=".2959921901149463"/>
				<Particle eps=".06568879999999999" q=".2719" sig=".10690784617684071"/>
				<Particle eps=".06568879999999999" q=".0698" sig=".2471353044121301"/>
				<Particle eps=".06568879999999999" q=".0698" sig=".2471353044121301"/>
				<Particle eps=".7112800000000001" q="-.4157" sig=".3249998523775958"/>
				<Particle eps=".4577296" q="-.149" sig=".3399669508423535"/>
				<Particle eps=".06568879999999999" q=".2719" sig=".10690784617684071"/>
				<Particle eps=".06568879999999999" q=".0976" sig=".2471353044121301"/>
				<Particle eps=".06568879999999999" q=".0976" sig=".2471353044121301"/>
				<Particle eps=".06568879999999999" q=".0976" sig=".2471353044121301"/>
			</Particles>
			<Exceptions>
				<Exception eps="0" p1="0" p2="1" q="0" sig="1"/>
				<Exception eps="0" p1="0" p2="2" q="0" sig="1"/>
				<Exception eps="0" p1="1" p2="2" q="0" sig="1"/>
				<Exception eps="0" p1="0" p2="3" q="0" sig="1"/>
				<Exception eps=".12012161257658839" p1="1" p2="3" q="-.053145975" sig=".2804727344449416"/>
				<Exception eps="0" p1="2" p2="3" q="0" sig="1"/>
				<Exception eps="0" p1="0" p2="4" q="0" sig="1"/>
				<Exception eps=".12012161257658839" p1="1" p2="4" q="-.053145975" sig=".2804727344449416"/>
				<Exception eps="0" p1="2" p2="4" q="0" sig="1"/>
				<Exception eps="0" p1="3" p2="4" q="0" sig="1"/>
				<Exception eps="0" p1="0" p2="5" q="0" sig="1"/>
				<Exception eps=".12012161257658839" p1="1" p2="5" q="-.053145975" sig=".2804727344449416"/>
				<Exception eps="0" p1="2" p2="5" q="0" sig="1"/>
				<Exception eps="0" p1="3" p2="5" q="0" sig="1"/>
				<Exception eps="0" p1="4" p2="5" q="0" sig="1"/>
				<Exception eps="0" p1="0" p2="6" q="0" sig="1"/>
				<Exception eps="0" p1="1" p2="6" q="0" sig="1"/>
				<Exception eps="0" p1="2" p2="6" q="0" sig="1"/>
				<Exception eps=".10807766844265286" p1="3" p2="6" q="-.03890259166666667" sig=".2949765655762664"/>
				<Exception eps=".10807766844265286" p1="4" p2="6" q="-.03890259166666667" sig=".2949765655762664"/>
				<Exception eps=".10807766844265286" p1="5" p2="6" q="-.03890259166666667" sig=".2949765655762664"/>
				<Exception eps="0" p1="0" p2="7" q="0" sig="1"/>
				<Exception eps=".3170881327580709" p1="1" p2="7" q=".0119259" sig=".3179795704786499"/>
				<Exception eps=".2288648" p1="2" p2="7" q=".007690200000000001" sig=".3399669508423535"/>
				<Exception eps="0" p1="6" p2="7" q="0" sig="1"/>
				<Exception eps=".179912" p1="0" p2="8" q=".29725630000000003" sig=".3399669508423535"/>
				<Exception eps="0" p1="6" p2="8" q="0" sig="1"/>
				<Exception eps="0" p1="7" p2="8" q="0" sig="1"/>
				<Exception eps=".3952717606912996" p1="6" p2="9" q=".196730025" sig=".31049602124627107"/>
				<Exception eps="0" p1="7" p2="9" q="0" sig="1"/>
				<Exception eps="0" p1="8" p2="9" q="0" sig="1"/>
				<Exception eps="0" p1="0" p2="10" q="0" sig="1"/>
				<Exception eps=".12012161257658839" p1="1" p2="10" q="-.128676675" sig=".20145001814589353"/>
				<Exception eps=".08670021359327784" p1="2" p2="10" q="-.08297481666666667" sig=".2234373985095971"/>
				<Exception eps="0" p1="6" p2="10" q="0" sig="1"/>
				<Exception eps="0" p1="7" p2="10" q="0" sig="1"/>
				<Exception eps=".07687068162049819" p1="8" p2="10" q=".135338225" sig=".2234373985095971"/>
				<Exception eps=".07687068162049819" p1="0" p2="11" q=".03473713333333333" sig=".2935511276272418"/>
				<Exception eps="0" p1="6" p2="11" q="0" sig="1"/>
				<Exception eps="0" p1="7" p2="11" q="0" sig="1"/>
				<Exception eps="0" p1="8" p2="11" q="0" sig="1"/>
				<Exception eps=".12012161257658839" p1="9" p2="11" q="-.03303285" sig=".2715637472635382"/>
				<Exception eps=".032844399999999996" p1="10" p2="11" q=".015815516666666668" sig=".17702157529448542"/>
				<Exception eps=".07687068162049819" p1="0" p2="12" q=".03473713333333333" sig=".2935511276272418"/>
				<Exception eps="0" p1="6" p2="12" q="0" sig="1"/>
				<Exception eps="0" p1="7" p2="12" q="0" sig="1"/>
				<Exception eps="0" p1="8" p2="12" q="0" sig="1"/>
				<Exception eps=".12012161257658839" p1="9" p2="12" q="-.03303285" sig=".2715637472635382"/>
				<Exception eps=".032844399999999996" p1="10" p2="12" q=".015815516666666668" sig=".17702157529448542"/>
				<Exception eps="0" p1="11" p2="12" q="0" sig="1"/>
				<Exception eps=".35564000000000007" p1="6" p2="13" q=".14400540833333336" sig=".3249998523775958"/>
				<Exception eps="0" p1="7" p2="13" q="0" sig="1"/>
				<Exception eps="0" p1="8" p2="13" q="0" sig="1"/>
				<Exception eps="0" p1="9" p2="13" q="0" sig="1"/>
				<Exception eps=".10807766844265286" p1="11" p2="13" q="-.024179883333333336" sig=".28606757839486296"/>
				<Exception eps=".10807766844265286" p1="12" p2="13" q="-.024179883333333336" sig=".28606757839486296"/>
				<Exception eps=".2288648" p1="7" p2="14" q=".0031290000000000003" sig=".3399669508423535"/>
				<Exception eps="0" p1="8" p2="14" q="0" sig="1"/>
				<Exception eps=".3170881327580709" p1="9" p2="14" q=".07051425" sig=".3179795704786499"/>
				<Exception eps="0" p1="13" p2="14" q="0" sig="1"/>
				<Exception eps=".08670021359327784" p1="7" p2="15" q="-.0057098999999999995" sig=".2234373985095971"/>
				<Exception eps="0" p1="8" p2="15" q="0" sig="1"/>
				<Exception eps=".12012161257658839" p1="9" p2="15" q="-.128676675" sig=".20145001814589353"/>
				<Exception eps="0" p1="13" p2="15" q="0" sig="1"/>
				<Exception eps="0" p1="14" p2="15" q="0" sig="1"/>
				<Exception eps=".07687068162049819" p1="8" p2="16" q=".04858040000000001" sig=".2935511276272418"/>
				<Exception eps="0" p1="13" p2="16" q="0" sig="1"/>
				<Exception eps="0" p1="14" p2="16" q="0" sig="1"/>
				<Exception eps=".032844399999999996" p1="15" p2="16" q=".022114533333333335" sig=".17702157529448542"/>
				<Exception eps=".07687068162049819" p1="8" p2="17" q=".04858040000000001" sig=".2935511276272418"/>
				<Exception eps="0" p1="13" p2="17" q="0" sig="1"/>
				<Exception eps="0" p1="14" p2="17" q="0" sig="1"/>
				<Exception eps=".032844399999999996" p1="15" p2="17" q=".022114533333333335" sig=".17702157529448542"/>
				<Exception eps="0" p1="16" p2="17" q="0" sig="1"/>
				<Exception eps=".07687068162049819" p1="8" p2="18" q=".04858040000000001" sig=".2935511276272418"/>
				<Exception eps="0" p1="13" p2="18" q="0" sig="1"/>
				<Exception eps="0" p1="14" p2="18" q="0" sig="1"/>
				<Exception eps=".032844399999999996" p1="15" p2="18" q=".022114533333333335" sig=".17702157529448542"/>
				<Exception eps="0" p1="16" p2="18" q="0" sig="1"/>
				<Exception eps="0" p1="17" p2="18" q="0" sig="1"/>
			</Exceptions>
		</Force>
		<Force forceGroup="0" name="HarmonicAngleForce" type="HarmonicAngleForce" usesPeriodic="0" version="2">
			<Angles>
				<Angle a="1.911135530933791" k="418.40000000000003" p1="0" p2="2" p3="3"/>
				<Angle a="1.911135530933791" k="418.40000000000003" p1="0" p2="2" p3="4"/>
				<Angle a="1.911135530933791" k="418.40000000000003" p1="0" p2="2" p3="5"/>
				<Angle a="2.1275563581810877" k="418.40000000000003" p1="0" p2="6" p3="7"/>
				<Angle a="2.0943951023931953" k="418.40000000000003" p1="0" p2="6" p3="10"/>
				<Angle a="2.101376419401173" k="669.44" p1="1" p2="0" p3="2"/>
				<Angle a="2.1450096507010312" k="669.44" p1="1" p2="0" p3="6"/>
				<Angle a="2.035053907825388" k="585.76" p1="2" p2="0" p3="6"/>
				<Angle a="1.911135530933791" k="292.88" p1="3" p2="2" p3="4"/>
				<Angle a="1.911135530933791" k="292.88" p1="3" p2="2" p3="5"/>
				<Angle a="1.911135530933791" k="292.88" p1="4" p2="2" p3="5"/>
				<Angle a="1.9216075064457567" k="527.184" p1="6" p2="7" p3="8"/>
				<Angle a="1.911135530933791" k="418.40000000000003" p1="6" p2="7" p3="11"/>
				<Angle a="1.911135530933791" k="418.40000000000003" p1="6" p2="7" p3="12"/>
				<Angle a="2.0601866490541068" k="418.40000000000003" p1="7" p2="6" p3="10"/>
				<Angle a="2.101376419401173" k="669.44" p1="7" p2="8" p3="9"/>
				<Angle a="2.035053907825388" k="585.76" p1="7" p2="8" p3="13"/>
				<Angle a="1.911135530933791" k="418.40000000000003" p1="8" p2="7" p3="11"/>
				<Angle a="1.911135530933791" k="418.40000000000003" p1="8" p2="7" p3="12"/>
				<Angle a="2.1275563581810877" k="418.40000000000003" p1="8" p2="13" p3="14"/>
				<Angle a="2.0943951023931953" k="418.40000000000003" p1="8" p2="13" p3="15"/>
				<Angle a="2.1450096507010312" k="669.44" p1="9" p2="8" p3="13"/>
				<Angle a="1.911135530933791" k="292.88" p1="11" p2="7" p3="12"/>
				<Angle a="1.911135530933791" k="418.40000000000003" p1="13" p2="14" p3="16"/>
				<Angle a="1.911135530933791" k="418.40000000000003" p1="13" p2="14" p3="17"/>
				<Angle a="1.911135530933791" k="418.40000000000003" p1="13" p2="14" p3="18"/>
				<Angle a="2.0601866490541068" k="418.40000000000003" p1="14" p2="13" p3="15"/>
				<Angle a="1.911135530933791" k="292.88" p1="16" p2="14" p3="17"/>
				<Angle a="1.911135530933791" k="292.88" p1="16" p2="14" p3="18"/>
				<Angle a="1.911135530933791" k="292.88" p1="17" p2="14" p3="18"/>
			</Angles>
		</Force>
		<Force cutoff="1" forceGroup="0" method="0" name="CustomGBForce" type="CustomGBForce" version="2">
			<PerParticleParameters>
				<Parameter name="charge"/>
				<Parameter name="or"/>
				<Parameter name="sr"/>
			</PerParticleParameters>
			<GlobalParameters/>
			<EnergyParameterDerivatives/>
			<ComputedValues>
				<Value expression="select(step(r+sr2-or1), 0.5*(1/L-1/U+0.25*(r-sr2^2/r)*(1/(U^2)-1/(L^2))+0.5*log(L/U)/r), 0);U=r+sr2;L=max(or1, D);D=abs(r-sr2)" name="I" type="2"/>
				<Value expression="1/(1/or-tanh(psi-0.8*psi^2+4.85*psi^3)/radius);psi=I*or; radius=or+offset; offset=0.009" name="B" type="0"/>
			</ComputedValues>
			<EnergyTerms>
				<Term expression="-0.5*138.935485*(1/soluteDielectric-1/solventDielectric)*charge^2/B; solventDielectric=78.5; soluteDielectric=1; kappa=0; offset=0.008999999999999999" type="0"/>
				<Term expression="28.3919551*(radius+0.14)^2*(radius/B)^6; radius=or+offset; solventDielectric=78.5; soluteDielectric=1; kappa=0; offset=0.008999999999999999" type="0"/>
				<Term expression="-138.935485*(1/soluteDielectric-1/solventDielectric)*charge1*charge2/f;f=sqrt(r^2+B1*B2*exp(-r^2/(4*B1*B2))); solventDielectric=78.5; soluteDielectric=1; kappa=0; offset=0.008999999999999999" type="2"/>
			</EnergyTerms>
			<Particles>
				<Particle param1=".5972" param2=".16099999999999998" param3=".11591999999999998"/>
				<Particle param1="-.5679" param2=".141" param3=".11984999999999998"/>
				<Particle param1="-.3662" param2=".16099999999999998" param3=".11591999999999998"/>
				<Particle param1=".1123" param2=".111" param3=".09435"/>
				<Particle param1=".1123" param2=".111" param3=".09435"/>
				<Particle param1=".1123" param2=".111" param3=".09435"/>
				<Particle param1="-.4157" param2=".146" param3=".11534"/>
				<Particle param1="-.0252" param2=".16099999999999998" param3=".11591999999999998"/>
				<Particle param1=".5973" param2=".16099999999999998" param3=".11591999999999998"/>
				<Particle param1="-.5679" param2=".141" param3=".11984999999999998"/>
				<Particle param1=".2719" param2=".12100000000000001" param3=".10285000000000001"/>
				<Particle param1=".0698" param2=".111" param3=".09435"/>
				<Particle param1=".0698" param2=".111" param3=".09435"/>
				<Particle param1="-.4157" param2=".146" param3=".11534"/>
				<Particle param1="-.149" param2=".16099999999999998" param3=".11591999999999998"/>
				<Particle param1=".2719" param2=".12100000000000001" param3=".10285000000000001"/>
				<Particle param1=".0976" param2=".111" param3=".09435"/>
				<Particle param1=".0976" param2=".111" param3=".09435"/>
				<Particle param1=".0976" param2=".111" param3=".09435"/>
			</Particles>
			<Exclusions/>
			<Functions/>
		</Force>
	</Forces>
</System>
