import subprocess
import sys

from numba.core.dispatcher import Dispatcher

from wheezewatch.devices.simulator.patient import SimulatedPatient
from wheezewatch.devices.simulator.settings import PatientSettings
from wheezewatch.dsp.listening.analyzer import warm_up
from wheezewatch.dsp.listening.settings import CasSettings
from wheezewatch.stream.findings import CasEvent
from wheezewatch.stream.monitor.settings import MonitorSettings
from wheezewatch.stream.offline import monitor_frames


def kernels():
    modules = [module for name, module in sys.modules.items() if name.startswith("wheezewatch.")]
    return {each for module in modules for each in vars(module).values() if isinstance(each, Dispatcher)}


def test_no_kernel_is_left_to_compile_while_a_patient_is_monitored():
    # In a new process, or earlier tests would have done the warming.
    assert subprocess.run([sys.executable, __file__], capture_output=True, check=True).stdout.split() == []


if __name__ == "__main__":
    warm_up(CasSettings())
    ready = {each: len(each.signatures) for each in kernels()}
    patient = SimulatedPatient(PatientSettings(wheeze_amount=1, episodes=False))
    assert any(
        isinstance(each, CasEvent) for each in list(monitor_frames(patient.frames(25), MonitorSettings()))
    )
    print(*(each.__name__ for each, count in ready.items() if len(each.signatures) > count))
