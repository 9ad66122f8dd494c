"""What all the programs share: help, strict options, and care with outputs."""

import os
import pty
import re
import subprocess

from harness import BUILD, MODEL, ROOT, SCANS, ProgramTest, centroid, command_line, run


class CommandLine(ProgramTest):
    def test_the_manual_has_every_option_of_the_help(self) -> None:
        manual = (ROOT / "doc" / "programs.md").read_text()
        for program in ("simulate", "reconstruct", "convert", "phantom"):
            options = re.findall(r"^  (--[a-z-]+)", self.succeeds(f"dosi-{program} --help"), re.M)
            self.assertIn("--out", options)
            for name in options:
                self.assertTrue(re.search(f"`{name}[` ]", manual), f"the manual lacks {name}")

    def test_the_tutorial_runs(self) -> None:
        tutorial = (ROOT / "doc" / "tutorial.md").read_text()
        _set_up, *steps = re.findall(r"```sh\n(.*?)```", tutorial, re.S)
        environment = {**os.environ, "PATH": f"{BUILD / 'examples'}:{os.environ['PATH']}"}
        subprocess.run(["sh", "-ec", "".join(steps)], cwd=self.folder, env=environment, check=True,
                       stdout=subprocess.DEVNULL)
        for name in ("image.csv", "better.csv", "lone-image.csv"):
            self.assert_near(centroid(self.table(name), "HbO"), [-16, 10], 3)

    def test_mistakes_are_named(self) -> None:
        for options, words in {
            "--cell 2mm": "--cell needs a number, not '2mm'",
            "--cell nan": "--cell needs a number",
            "--cell 0": "above 0",
            "--threads 1.5": "whole number",
            "--relinearize -1": "whole number from 0",
            "--solver magic": "gist|tikhonov",
            "--nonnegative=1": "takes no value",
            "--width --born": "--width needs a value",
            "--colour": "unknown option '--colour'",
            "stray": "unexpected argument 'stray'",
            "--chromophores HbO,ink": "ink",
            "--weight ink=1": "ink",
            "--mua 0.01": "not both",
            "--frame 2": "for SNIRF",
            "--length-unit furlong": "furlong",
            "--coefficients 123": "123",
        }.items():
            with self.subTest(options):
                self.fails(f"dosi-reconstruct {MODEL} {SCANS} --out image {options}", words)

    def test_missing_parts_are_named(self) -> None:
        self.fails(f"dosi-reconstruct {MODEL} {SCANS}", "--out")
        self.fails(f"dosi-reconstruct {MODEL} --out image", "--data")
        self.fails(f"dosi-reconstruct {SCANS} --out image", "--mesh")
        self.fails(f"dosi-reconstruct --mesh mesh.msh {SCANS} --out image", "--optodes")
        self.fails("dosi-simulate --mesh mesh.msh --optodes optodes.csv --out a", "--background")
        self.fails(f"dosi-simulate {MODEL} --image absent.csv --out a.csv", "absent.csv")

    def test_no_input_is_overwritten(self) -> None:
        (self.folder / "alias.csv").symlink_to("reference.csv")
        self.fails(f"dosi-reconstruct {MODEL} {SCANS} --out data", "data.csv is an input")
        self.fails(f"dosi-reconstruct {MODEL} {SCANS} --out alias", "is an input")
        self.fails(f"dosi-simulate {MODEL} --out ./optodes.csv", "is an input")
        self.fails("dosi-convert --mesh mesh.msh --out mesh.msh", "is an input")

    def test_outputs_are_checked_before_any_is_written(self) -> None:
        (self.folder / "image.vtu").mkdir()
        self.fails(f"dosi-reconstruct {MODEL} {SCANS} --out image", "image.vtu", "folder")
        self.fails(f"dosi-reconstruct {MODEL} {SCANS} --out absent/image", "absent")

    def test_the_progress_bar_is_for_terminals_only(self) -> None:
        command = f"dosi-simulate {MODEL} --out a.csv"
        self.assertEqual(run(command, self.folder).stderr, "")
        screen, terminal = pty.openpty()
        subprocess.run(command_line(command), cwd=self.folder, check=True, stderr=terminal,
                       stdout=subprocess.DEVNULL)
        os.close(terminal)
        self.assertRegex(os.read(screen, 4096), rb"\[[# ]+\] +\d+%")
        os.close(screen)
