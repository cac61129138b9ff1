import re
import subprocess
import sys

DESIGN, ESTIMATE = "Design", "tuple[{0}, {0}, fallback=Estimate[{0}]]"
ARRAY = "ndarray[tuple[Any, ...], dtype[float64]]"
KIND = "Literal['maximum'] | Literal['saddle'] | Literal['not critical']"
EXPECTED = {
    "rc.cutoff_rate(x, ebn0_db=8)": "float",
    "rc.cutoff_rate(x, snr_db=np.float64(8))": "float",
    "rc.cutoff_rate(x, n0=[1, 2])": ARRAY,
    "rc.scan(x, 0.5, n0=1)": "float",
    "rc.scan(x, np.linspace(0, 1), n0=1)": ARRAY,
    "rc.scan(x, 0.5, n0=[1, 2])": ARRAY,
    "rc.required_snr(x, 3)": "Decibels",
    "rc.required_snr(x, 3).stderr": "float",
    "rc.required_snr(x, [2, 3])": "DecibelArray",
    "rc.required_snr(x, [2, 3]).stderr": ARRAY,
    "rc.gain_db(x, x, rate=3)": "Decibels",
    "rc.gain_db(x, x, snr_db=[3])": "DecibelArray",
    "rc.cm_capacity(x, n0=1, tol=0.1)": ESTIMATE.format("float"),
    "rc.cm_capacity(x, n0=[1]).stderr": ARRAY,
    "rc.bicm_capacity(x, n0=1).value": "float",
    "rc.bicm_capacity(x, n0=np.ones(2)).value": ARRAY,
    "rc.estimate_cutoff_rate(x, n0=1).stderr": "float",
    "rc.estimate_cutoff_rate(x, n0=(1, 2)).value": ARRAY,
    "rc.error_rate(x, n0=1).ser.value": "float",
    "rc.error_rate(x, n0=[1]).ser.value": ARRAY,
    "rc.best_angle(x, ebn0_db=8)": DESIGN,
    "rc.best_angle(x, ebn0_db=range(3))": f"list[{DESIGN}]",
    "rc.optimize_rotation(x, ebn0_db=8.0, starts=3)": DESIGN,
    "rc.optimize_rotation(x, ebn0_db=[8])": f"list[{DESIGN}]",
    "rc.optimize_levels(16, ebn0_db=8)": DESIGN,
    "rc.optimize_levels(16, ebn0_db=np.arange(3))": f"list[{DESIGN}]",
    "rc.optimize_points(16, rate=3)": DESIGN,
    "rc.optimize_points(x, rate=[2, 3])": f"list[{DESIGN}]",
    "rc.optimize_labels(x, snr_db=8)": DESIGN,
    "rc.simulate(x, '', snr_db=8).fer.value": "float",
    "rc.simulate(x, '', snr_db=8).frames": "int",
    "rc.simulate(x, rc.ldpc([[1]]), snr_db=[8]).ber.stderr": ARRAY,
    "rc.optimize_probabilities(x, rate=3)": DESIGN,
    "rc.threshold(x, '').stderr": "float",
    "rc.threshold(x, '', fer=[0.1])": "DecibelArray",
    "rc.certify(x, np.eye(2), n0=1).kind": KIND,
    "rc.certify(x, np.eye(2), n0=[1])[0].kind": KIND,
}


def test_mypy_reveals_a_number_for_a_number_and_an_array_for_an_array(tmp_path, cache):
    lines = ["import numpy as np", "import rotacon as rc", "x = rc.qam(16)", "plain: rc.Estimate = rc.Estimate(1, 0)"]
    (tmp_path / "program.py").write_text("\n".join(lines + [f"reveal_type({call})" for call in EXPECTED]))
    command = [sys.executable, "-m", "mypy", "--strict", "--cache-dir", cache.mkdir("mypy"), "program.py"]
    checked = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert checked.returncode == 0, checked.stdout
    revealed = [re.sub(r"(\w+\.)+(?=\w)", "", each) for each in re.findall(r'Revealed type is "(.*)"', checked.stdout)]
    assert dict(zip(EXPECTED, revealed, strict=True)) == EXPECTED
