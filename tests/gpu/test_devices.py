"""The choice of devices, on machines that are made up."""

import pickle
from dataclasses import replace

import pytest

from openmm_ptopt.engine import devices
from openmm_ptopt.engine.devices import available_devices, choose_devices
from openmm_ptopt.errors import InputError

TRAITS = {
    "card": {},
    "integrated": {"integrated": True},
    "apple": {"integrated": True, "doubles": False},
    "processor": {"gpu": False, "integrated": True},
}


@pytest.fixture
def machine(monkeypatch):
    """Sets up a machine with so many CUDA and HIP cards, and a list of device kinds for each OpenCL driver."""

    def set_up(cuda=0, hip=0, opencl=(), drivers=("x", "y")):
        listed = {
            "CUDA": [{"DeviceIndex": str(i), "DeviceName": "card"} for i in range(cuda)],
            "HIP": [{"DeviceIndex": str(i), "DeviceName": "card"} for i in range(hip)],
            "OpenCL": [
                {
                    "OpenCLPlatformIndex": str(d),
                    "OpenCLPlatformName": drivers[d],
                    "DeviceIndex": str(i),
                    "DeviceName": kind,
                }
                for d, kinds in enumerate(opencl)
                for i, kind in enumerate(kinds)
            ],
        }
        monkeypatch.setattr(devices, "_listed", listed.get)
        monkeypatch.setattr(devices, "_with_opencl_traits", lambda each: replace(each, **TRAITS[each.name]))

    for variable in devices.VISIBILITY:
        monkeypatch.delenv(variable, raising=False)
    return set_up


def addresses(chosen):
    return [(d.platform, d.properties.get("OpenCLPlatformIndex"), d.properties.get("DeviceIndex")) for d in chosen]


@pytest.mark.parametrize(
    ("hardware", "expected"),
    [
        ({}, [("CPU", None, None)]),
        ({"opencl": [["processor"]]}, [("CPU", None, None)]),
        ({"cuda": 2, "opencl": [["card", "card"]]}, [("CUDA", None, "0"), ("CUDA", None, "1")]),
        ({"hip": 1, "opencl": [["card"]]}, [("HIP", None, "0")]),
        ({"opencl": [["processor", "integrated"], ["card", "card"]]}, [("OpenCL", "1", "0"), ("OpenCL", "1", "1")]),
        ({"opencl": [["card"], ["card"]]}, [("OpenCL", "0", "0")]),
        ({"opencl": [["card"], ["card"]], "drivers": ["rusticl", "NVIDIA CUDA"]}, [("OpenCL", "1", "0")]),
        ({"opencl": [["processor", "apple"]]}, [("OpenCL", "0", "1")]),
    ],
)
def test_a_real_gpu_comes_first_and_else_the_cpu(machine, hardware, expected):
    machine(**hardware)
    assert addresses(choose_devices()) == expected


def test_the_cpu_has_one_thread_and_one_copy(machine):
    machine(cuda=1)
    (device,) = choose_devices("cpu")
    assert (device.platform, device.properties, device.batches) == ("CPU", {"Threads": "1"}, False)


def test_opencl_on_a_processor_is_there_for_the_asking(machine):
    machine(opencl=[["processor"]])
    (device,) = choose_devices(" OPENCL", precision="Double")
    assert device.properties == {"OpenCLPlatformIndex": "0", "DeviceIndex": "0", "Precision": "double"}
    assert device.batches
    assert {pickle.loads(pickle.dumps(device))} == {device}


def test_named_devices_count_as_they_are_listed(machine):
    machine(cuda=3, opencl=[["processor"], ["card"]])
    assert addresses(choose_devices(devices=[2, 0])) == [("CUDA", None, "2"), ("CUDA", None, "0")]
    listed = available_devices()
    assert [device.platform for device in listed] == ["CUDA"] * 3 + ["OpenCL"] * 2 + ["CPU", "Reference"]
    assert choose_devices("OpenCL", [1]) == [listed[4]]


def test_precision_is_mixed_where_the_device_has_doubles(machine):
    machine(opencl=[["card", "apple"]])
    assert [device.properties["Precision"] for device in choose_devices(devices=[0, 1])] == ["mixed", "single"]


@pytest.mark.parametrize("variable", devices.VISIBILITY)
def test_hidden_gpus_are_not_reached_through_opencl(machine, monkeypatch, variable):
    machine(opencl=[["card"]])
    monkeypatch.setenv(variable, "")
    assert choose_devices()[0].platform == "CPU"


def test_a_missing_device_is_explained_by_the_visibility_variable(machine, monkeypatch):
    machine(cuda=1)
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "3")
    with pytest.raises(InputError, match=r"no CUDA device 3.*CUDA_VISIBLE_DEVICES='3'.*count from 0"):
        choose_devices(devices=[3])


@pytest.mark.parametrize(
    ("hardware", "request_", "message"),
    [
        ({}, {"platform": "Metal"}, "no platform 'Metal'.*CUDA, HIP, OpenCL, CPU, Reference"),
        ({}, {"platform": "cuda"}, r"openmm-ptopt\[cuda12\]"),
        ({}, {"platform": "hip"}, r"openmm-ptopt\[hip6\]"),
        ({}, {"platform": "opencl"}, "OpenCL driver"),
        ({}, {"precision": "half"}, "single, mixed, double"),
        ({}, {"precision": "double"}, "Reference"),
        ({}, {"platform": "Reference", "precision": "single"}, "no single precision"),
        ({"opencl": [["processor"]]}, {"devices": [0]}, "CPU platform is in use"),
        ({"opencl": [["apple"]]}, {"precision": "mixed"}, "Use single"),
        ({"cuda": 2}, {"devices": [2]}, r"Choose from 0 \(card\), 1"),
        ({"cuda": 2}, {"devices": [-1]}, "at least 0"),
        ({"cuda": 2}, {"devices": [1, 1]}, "twice"),
        ({"cuda": 2}, {"devices": []}, "list of numbers"),
        ({"cuda": 2}, {"devices": 1}, "list of numbers"),
        ({"cuda": 2}, {"devices": "0,1"}, "list of numbers"),
    ],
)
def test_mistakes_name_the_remedy(machine, hardware, request_, message):
    machine(**hardware)
    with pytest.raises(InputError, match=message):
        choose_devices(**request_)


def test_this_machine_is_surveyed_in_silence(capfd):
    assert not any("pthread" in device.name for device in choose_devices())  # PoCL's name for the processor
    assert {"CPU", "Reference"} <= {device.platform for device in available_devices()}
    assert capfd.readouterr() == ("", "")
