"""The firmware as it was when a run began: its cores, their mutants, and its probed copy."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from railbench.errors import InputError
from railbench.provision.sources import Files
from railbench_hil.mutation.mutants import Mutant, mutants_of
from railbench_hil.mutation.probes import ProbedFile
from railbench_hil.mutation.source import Source

# By file, a bit for each of its probes that was hit.
Hits = dict[str, int]


class Core(NamedTuple):
    lines: dict[str, set[int]]
    mutants: list[Mutant]


class Firmware:
    def __init__(self, folder: Path, cores: Mapping[str, Sequence[str]]) -> None:
        self.files: Files = {
            path.relative_to(folder).as_posix(): path.read_bytes()
            for path in sorted(folder.glob("*/*.py"))
        }
        self._sources = {path: Source(path, text) for path, text in self.files.items()}
        self._owners: dict[tuple[str, str], str] = {}
        self.cores = {name: self._core(name, entries) for name, entries in cores.items()}
        self.mutants = [mutant for core in self.cores.values() for mutant in core.mutants]
        self.probed = {
            path: ProbedFile(
                source, (probe for it in self.mutants if it.path == path for probe in it.shown_by)
            )
            for path, source in self._sources.items()
        }
        self._probes = [
            (path, number) for path, file in self.probed.items() for number in file.numbers.values()
        ]

    def with_probes(self) -> Files:
        files, first_number = {}, 0
        for path, file in self.probed.items():
            files[path] = file.text(first_number)
            first_number += len(file.numbers)
        return files

    def with_mutant(self, mutant: Mutant) -> Files:
        return self.files | {mutant.path: mutant.text()}

    def hits(self, numbers: Iterable[int]) -> Hits:
        """From the numbers that the probed copy wrote."""
        hits: Hits = {}
        for path, number in map(self._probes.__getitem__, numbers):
            hits[path] = hits.get(path, 0) | 1 << number
        return hits

    def _core(self, name: str, entries: Sequence[str]) -> Core:
        core = Core({}, [])
        for entry in entries:
            path, *scopes = entry.split() or [""]
            if path not in self._sources:
                raise InputError(f"core {name!r}: the firmware has no {path}. Correct the plan.")
            if path in core.lines:
                raise InputError(f"core {name!r}: {path} is named twice. Join the two entries.")
            source = self._sources[path]
            known = {statement.scope for statement in source.statements}
            for scope in set(scopes) - known:
                raise InputError(f"core {name!r}: {path} has no {scope}. Correct the plan.")
            wanted = set(scopes) or known
            # Or its mutants would count twice in the score.
            for scope in sorted(wanted):
                if (owner := self._owners.setdefault((path, scope), name)) != name:
                    part = f"{path} {scope}".strip()
                    raise InputError(f"core {name!r}: {part} is in {owner!r} too. Keep it in one.")
            core.lines[path] = {it.node.lineno for it in source.statements if it.scope in wanted}
            core.mutants.extend(it for it in mutants_of(source) if it.scope in wanted)
        return core
