#!/bin/sh
# Runs a command without privileges, on a network that has only loopback, and ends all that it leaves running.
# srun and Open MPI listen on every interface that they find, and Open MPI refuses to run as root.
exec unshare --map-user=nobody --map-group=nogroup --keep-caps --net --pid --mount-proc --kill-child sh -ec '
  ip link set lo up
  ip address add 127.0.0.2/8 dev lo # with 127.0.0.1 alone, getaddrinfo takes IPv4 to be off
  setpriv --inh-caps=-all --ambient-caps=-all "$@"
  exit # this shell stays, to bury the orphans
' sh "$@"
