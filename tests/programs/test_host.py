"""The programs when they are interrupted, or short of address space."""

import os
import resource
import signal
import subprocess
import sys
import time
from pathlib import Path

from harness import FEATURES, MODEL, SCANS, ProgramTest, command_line, skip


class Host(ProgramTest):
    def is_writing(self, process):
        """It has a file open in the folder `out`."""
        try:
            links = Path(f"/proc/{process.pid}/fd").iterdir()
            return any(os.readlink(link).startswith(f"{self.folder}/out/") for link in links)
        except OSError:
            return False

    def test_an_interrupt_leaves_no_temporary_file(self):
        out = self.folder / "out"
        out.mkdir()
        try:
            os.close(os.open(out, os.O_TMPFILE | os.O_WRONLY))
        except (AttributeError, OSError):
            skip("this file system has no nameless files")
        self.succeeds("dosi-phantom --spacing 0.5 --out fine")
        (out / "mesh.vtu").write_text("old")
        for _ in range(20):
            process = subprocess.Popen(
                command_line("dosi-convert --mesh fine/fine.msh --out out/mesh.vtu"),
                cwd=self.folder, stdout=subprocess.DEVNULL,
                preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL))
            while process.poll() is None and not self.is_writing(process):
                time.sleep(0.001)
            process.send_signal(signal.SIGINT)
            process.wait()
            self.assertEqual([path.name for path in out.iterdir()], ["mesh.vtu"])
            if (out / "mesh.vtu").read_text() == "old":
                self.assertEqual(process.returncode, -signal.SIGINT)
                return
            (out / "mesh.vtu").write_text("old")
        self.fail("it was never caught writing")

    def test_a_cap_on_the_address_space_gives_an_image_or_a_message(self):
        if sys.platform != "linux" or "loadable" not in FEATURES:
            skip("caps are tried on Linux, with the shared library and no sanitiser")
        # OpenBLAS's own threads start before main, where nothing can look after them.
        environment = {**os.environ, "OPENBLAS_NUM_THREADS": "1"}
        outcomes = []
        for megabytes in (180, 240, 320, 480, 2000):
            cap = megabytes << 20
            done = subprocess.run(
                command_line(f"dosi-reconstruct {MODEL} {SCANS} --threads 4 --out image"),
                cwd=self.folder, env=environment, capture_output=True, text=True, timeout=200,
                preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (cap, cap)))
            if done.returncode == 1:
                self.assertIn("out of memory", done.stderr)
            outcomes.append(done.returncode)
        # 127 is the loader's refusal.
        self.assertEqual(set(outcomes) - {127}, {0, 1}, outcomes)
