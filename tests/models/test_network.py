import subprocess
import sys


def test_running_a_model_leaves_no_telemetry(tmp_path):
    """With its telemetry on, onnxruntime keeps a device id and a queue of reports in the home folder."""
    program = "from models.apnea.detector import ApneaDetector; ApneaDetector()"
    subprocess.run([sys.executable, "-c", program], env={"HOME": str(tmp_path)}, check=True)
    assert not list(tmp_path.iterdir())
