"""Builds a nipype workflow from steps, and runs it."""

import errno
import gc
import os
import traceback
from collections.abc import Callable, Sequence
from pathlib import Path

from nipype.pipeline.engine import Node, Workflow

from modeprint.errors import ModeprintError
from modeprint.outputs.atomic import write_text
from modeprint.outputs.facts import Facts
from modeprint.settings import Settings
from modeprint.steps import Note, OwnContext
from modeprint.version import __version__
from modeprint.workflows.plugins import Abort, running_plugin, set_nipype_log
from modeprint.workflows.stage import Stage

Watcher = Callable[[dict[str, Note]], None]


class Graph:
    def __init__(self, name: str, folder: Path, settings: Settings) -> None:
        self.settings = settings
        self.workflow = Workflow(name, base_dir=str(folder))
        self.workflow.config["execution"] = {
            "create_report": False,
            "crashdump_dir": str(folder),
            "crashfile_format": "txt",
            "job_finished_timeout": 60,  # A shared file system may be slow to show a result.
            "local_hash_check": False,
            "poll_sleep_duration": 2 if settings.use_plugin else 0.001,
            "remove_unnecessary_outputs": False,
            "stop_on_first_crash": True,  # Steps catch bad data; a crash here is the engine's own.
        }
        self._watchers: dict[str, Watcher] = {}
        self._efforts: dict[Node, int] = {}
        self._ranks: dict[str, int] = {}

    def add(
        self,
        scope: str,
        label: str,
        step: Callable[[OwnContext], Facts | None],
        context: Callable[[], OwnContext],
        *,
        after: Sequence[Node] = (),
        wait: Sequence[Node] = (),
        always: bool = False,
        watcher: Watcher | None = None,
        effort: int = 1,
        rank: int | None = None,
    ) -> Node:
        """Add a step. A ``watcher`` gets its notes, in the main process, when it ends.

        Of the steps that are ready, that of the lowest ``rank`` starts, and one without comes last.
        """
        sources = {f"after_{index}": node for index, node in enumerate(after)}
        sources |= {f"wait_{index}": node for index, node in enumerate(wait)}
        stage = Stage(
            list(sources),
            step=step,
            label=label,
            context=context,
            always=always,
            version=__version__,
        )
        name = "".join(c if c.isascii() and c.isalnum() else "_" for c in f"{scope}_{label}")
        node = Node(stage, name=f"n{len(self.workflow._graph):04d}_{name}")
        self.workflow.add_nodes([node])
        for port, source in sources.items():
            self.workflow.connect(source, "notes", node, port)
        self._efforts[node] = effort
        if rank is not None:
            self._ranks[node.name] = rank
        if watcher:
            self._watchers[node.name] = watcher
        return node

    def start_long_chains_first(self) -> None:
        """Otherwise all workers but one may idle while the last chain of steps ends."""
        graph = self.workflow._graph
        chains: dict[Node, int] = {}
        for node in reversed(list(graph)):  # A step is added after those that it follows.
            onward = max((chains[later] for later in graph.successors(node)), default=0)
            chains[node] = self._efforts[node] + onward
        order = sorted(graph, key=lambda node: -chains[node])
        self._ranks = {node.name: rank for rank, node in enumerate(order)}

    def write(self) -> None:
        edges = sorted(f'  "{a.name}" -> "{b.name}";\n' for a, b in self.workflow._graph.edges)
        path = self.settings.output_dir / "logs" / f"graph_{self.workflow.name}.dot"
        write_text(path, f"digraph {self.workflow.name} {{\n{''.join(edges)}}}\n")

    def run(self, workers: int) -> None:
        def notify(node: Node, status: str) -> None:
            if status == "end" and node.name in self._watchers:
                self._watchers[node.name](node.result.outputs.notes.notes)

        set_nipype_log("INFO" if self.settings.verbose > 1 else "CRITICAL")
        gc.freeze()  # nipype collects garbage at every submission, and the libraries are large.
        try:
            with running_plugin(self.settings, workers, notify, self._ranks) as plugin:
                self.workflow.run(plugin)
        except Abort as abort:
            if abort.args:
                raise _engine_failure(abort.args[0], self.settings) from None
        except Exception as error:
            raise _engine_failure(error, self.settings) from None
        finally:
            gc.unfreeze()


def _engine_failure(error: Exception, settings: Settings) -> Exception:
    """nipype hands on a full disk as the text of a traceback, or as the error that followed it."""
    text = "".join(traceback.format_exception(error))
    for code in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        if f"[Errno {code}]" in text:
            return OSError(code, os.strerror(code), str(settings.work_dir or settings.output_dir))
    if settings.use_plugin and not isinstance(error, ModeprintError):
        return ModeprintError(f"A job of the plugin failed: {text.strip().splitlines()[-1]}")
    return error
