"""Write a commented site file: from a floor plan, positions or measured links, or with none for one board on USB."""

import argparse
import math
import shutil
import sys
from pathlib import Path

from torpor.cli.arguments import command_line, number
from torpor.errors import InputError, suggest
from torpor.text import printable

Positions = dict[str, tuple[float, float, float] | None]
_FLOOR_BOARD = "xiao_c3"  # what comes of a floor plan is a list to order from, so no bare chip
_NODES_PER_GATEWAY = 120


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="DIR")
    parser.add_argument(
        "--board", metavar="NAME", help=f"one of `torpor boards` (default: esp32c3; {_FLOOR_BOARD} with a floor plan)"
    )
    parser.add_argument("--floor-plan", type=Path, metavar="FILE", help="rooms and walls, in which to place sensors")
    goal = parser.add_mutually_exclusive_group()
    goal.add_argument("--coverage", type=number(0, 1), metavar="C", help="of the floor plan, from 0 to 1")
    goal.add_argument("--budget", type=number(0), metavar="B", help="instead: the most to spend on sensors")
    parser.add_argument("--layout", type=Path, metavar="FILE", help="name,x,y[,z] in metres")
    parser.add_argument("--links", type=Path, metavar="FILE", help="measured links, for the emulator")
    parser.add_argument(
        "--range", type=number(0.1, 10_000), default=40.0, metavar="METRES", help="reach at full power (default 40)"
    )
    parser.add_argument(
        "--gateway", action="append", default=[], metavar="A,B", help="on USB (default: the most central of each 120)"
    )
    parser.add_argument("--mains", action="append", default=[], metavar="A,B", help="other nodes on mains")


def run(args: argparse.Namespace) -> None:
    from torpor.site.boards import DEFAULT_BOARD, load_board, parse_board_name
    from torpor.site.load import MAX_NODES, parse_site
    from torpor.site.schema import check_name
    from torpor.site.template import FLOOR_FILE, site_text

    file = args.folder / "site.toml"
    if file.exists():
        raise InputError(file, "exists already; edit it, or choose another folder")
    _check_sources(args)
    try:
        usual = _FLOOR_BOARD if args.floor_plan else DEFAULT_BOARD
        board = load_board(usual if args.board is None else parse_board_name(args.board))
    except ValueError as error:
        raise InputError("--board", str(error)) from None
    nodes, delivery = _read_nodes(args)
    fittings = placed = None
    if args.floor_plan:
        from torpor.cli._placing import place_nodes

        positions, fittings, placed = place_nodes(args, board)
        nodes = dict(positions)
    source = args.floor_plan or args.layout or args.links or "--gateway"
    if len(nodes) > MAX_NODES:
        raise InputError(source, f"a site has at most {MAX_NODES} nodes, not {len(nodes)}")
    for name in nodes:
        check_name(name, f"{source}: {name[:70]!r}")
    gateways = _listed(args.gateway, nodes, "--gateway")
    if args.floor_plan and "gateway" in nodes:
        gateways = list(dict.fromkeys(["gateway", *gateways]))
    gateways = gateways or _central_nodes(nodes, delivery)
    gateway, mains = gateways[0], _listed(args.mains, nodes, "--mains")
    links_file = "links" + "".join(args.links.suffixes[-2:]) if args.links else None
    text = site_text(args.folder.resolve().name[:64], nodes, gateways, mains, args.range, links_file, board, fittings)
    on_usb = [node.name for node in parse_site(text, file).nodes.values() if node.link == "serial"]
    args.folder.mkdir(parents=True, exist_ok=True)
    if links_file:
        _copy(args.links, args.folder / links_file)
    if args.floor_plan:
        _copy(args.floor_plan, args.folder / FLOOR_FILE)
    file.write_text(text, encoding="utf-8")
    if not (args.folder / ".gitignore").exists():
        (args.folder / ".gitignore").write_text("# Keys and history\n.torpor/\n")
    running = command_line("run", args.folder)
    if placed:
        print(printable(placed))
    print(printable(f"Wrote {file}: {len(nodes)} node{'s' * (len(nodes) > 1)}, with {', '.join(on_usb)} on USB."))
    if args.floor_plan:
        print(printable(f"Next:        {command_line('plan', 'routers', args.folder)} --write"))
    print(printable(f"Try it:      {running} --emulate --for 24h"))
    print(printable(f"For real:    {command_line('flash', args.folder, gateway)}, then {running}"))


def _check_sources(args: argparse.Namespace) -> None:
    has_goal = args.coverage is not None or args.budget is not None
    if args.floor_plan and (args.layout or args.links):
        raise InputError("--floor-plan", "places the nodes itself, so it takes neither --layout nor --links")
    if args.floor_plan and not has_goal:
        raise InputError("--floor-plan", "needs --coverage, such as 0.7, or --budget")
    if has_goal and not args.floor_plan:
        raise InputError("--budget" if args.coverage is None else "--coverage", "needs --floor-plan")


def _copy(source: Path, target: Path) -> None:
    if not target.exists():
        shutil.copyfile(source, target)
    elif target.read_bytes() != source.read_bytes():
        raise InputError(target, "exists already with other content")


def _read_nodes(args: argparse.Namespace) -> tuple[Positions, dict[tuple[str, str], float]]:
    from torpor.files.layout import read_layout
    from torpor.files.links import read_links

    nodes: Positions = dict(read_layout(args.layout)) if args.layout else {}
    if not args.links:
        return nodes or {(args.gateway or ["gateway"])[0]: (0.0, 0.0, 0.0)}, {}
    links = read_links(args.links)
    notes = list(links.notes)
    if args.layout:
        if not nodes.keys() & set(links.names):
            raise InputError(args.links, f"names none of the nodes in {args.layout}")
        if unplaced := [name for name in links.names if name not in nodes]:
            notes.append(f"left out, having no position: {', '.join(unplaced)}")
    for note in notes:
        print(printable(f"note: {note}"), file=sys.stderr)
    return nodes or dict.fromkeys(links.names), links.delivery


def _listed(values: list[str], nodes: Positions, flag: str) -> list[str]:
    """Names are parted by commas, unless the whole value is one."""
    names = [name.strip() for value in values for name in ([value] if value in nodes else value.split(","))]
    for name in filter(None, names):
        if name not in nodes:
            raise InputError(flag, f"no node is called {name!r}; {suggest(name, nodes)}")
    return [name for name in names if name]


def _central_nodes(nodes: Positions, delivery: dict[tuple[str, str], float]) -> list[str]:
    if delivery:
        reach = dict.fromkeys(nodes, 0.0)
        for (one, other), chance in delivery.items():
            if one in nodes and other in nodes:
                reach[one] += chance * delivery.get((other, one), 0)
        return [max(reach, key=reach.__getitem__)]
    placed = {name: position or (0.0, 0.0, 0.0) for name, position in nodes.items()}
    return _centres(placed, math.ceil(len(placed) / _NODES_PER_GATEWAY))


def _centres(placed: dict[str, tuple[float, float, float]], count: int) -> list[str]:
    """The middle node of each of `count` equal parts, cut across their longest side."""
    axes = list(zip(*placed.values(), strict=True))
    if count == 1:
        centre = [sum(axis) / len(placed) for axis in axes]
        return [min(placed, key=lambda name: math.dist(placed[name], centre))]
    longest = max(range(len(axes)), key=lambda axis: max(axes[axis]) - min(axes[axis]))
    ordered = sorted(placed.items(), key=lambda item: item[1][longest])
    half = count // 2
    cut = len(ordered) * half // count
    return _centres(dict(ordered[:cut]), half) + _centres(dict(ordered[cut:]), count - half)
