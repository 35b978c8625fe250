"""The part that each column plays, and the observations that follow from it."""

from dataclasses import dataclass, field

from nostradamus.errors import InputError
from nostradamus.reading.cells.numbers import NumberReader
from nostradamus.reading.columns.evidence import Evidence, combined_codes
from nostradamus.reading.columns.identity import find_ids, find_sensors
from nostradamus.reading.columns.orders import Orders, find_order
from nostradamus.reading.columns.targets import Measure, choose_targets, rank_measures, tells_time
from nostradamus.reading.columns.timeline import Timeline
from nostradamus.reading.common import words
from nostradamus.reading.common.context import ReadContext, quote, quoted
from nostradamus.reading.common.table import Column, Table
from nostradamus.reading.options import ReadOptions

COUNT = "count"  # the target's name when rows are counted
_MOST_OFFERED = 40  # columns weighed as other things to forecast, when the target is given


@dataclass(frozen=True)
class Roles:
    time: list[Column]
    ids: list[Column]
    targets: list[Column]  # none when rows are counted
    rest: list[Column]
    order: list[Column] = field(default_factory=list)  # what tells one order from another
    factor: Column | None = None  # what the targets are multiplied by
    order_totals: bool = False  # whether a value that repeats within an order counts once
    is_log: bool = False  # whether the rows are known to be single sales
    usual_aggregate: str | None = None  # for such a target
    names: tuple[str, ...] = ()  # of the targets, where the table may spell them otherwise
    measures: list[Measure] = field(default_factory=list)  # all that could be forecast, likeliest first

    @property
    def target_names(self) -> tuple[str, ...]:
        return self.names or tuple(column.name for column in self.targets) or (COUNT,)

    @property
    def is_standard(self) -> bool:
        """Whether the columns have the names that leave nothing to guess."""
        names = tuple(column.name for column in (*self.ids, *self.time, *self.targets[:2]))
        return names in (("unique_id", "ds", "y"), ("item_id", "timestamp", "target"))


def assign_roles(table: Table, timeline: Timeline, numbers: NumberReader, context: ReadContext) -> Roles:
    options, evidence = context.options, Evidence(numbers, timeline.ds)
    time = table.select(timeline.columns, "time_column")
    counting = options.aggregate == "count" and options.target in (None, (COUNT,)) and not table.lookup(COUNT)
    every = options.target == ("*",) and not table.lookup("*")
    given = _given_columns(table, time, numbers, options, named_targets=not (counting or every))
    named = {column for columns in given.values() for column in columns}
    free = [column for column in table.columns if column not in named]
    # A table whose time comes last is read from the right, so that mirroring it changes nothing.
    if time and table.columns[-1] in time and len(table.columns) > len(time):
        free.reverse()

    targets, factor = given["target"], next(iter(given["multiply_by"]), None)
    if table.unfolded and not targets and not counting:
        targets, free = [table.columns[-1]], [column for column in free if column is not table.columns[-1]]
    counted = targets if options.aggregate in ("count", "distinct") else []
    ids, order = _ids_and_order(free, counted, given["id_columns"], evidence, context, spare=bool(targets) or counting)
    free = [column for column in free if column not in (*ids, *order)]
    if every:
        targets = [column for column in free if numbers.holds(column) and not tells_time(column, numbers)]
    if options.aggregate == "distinct" and not targets:
        if not order:
            raise InputError("No column numbers the orders. Name the column to count with the option target.")
        targets = order[:1]

    orders, series = Orders(order, evidence), combined_codes(ids, len(table))
    others = [*free[:_MOST_OFFERED], *targets[:1], *given["multiply_by"]] if targets else [*free, *given["multiply_by"]]
    candidates = [column for column in dict.fromkeys(others) if column not in order]
    plain = any(column.name == "y" for column in candidates) and not order
    events = bool(order) or (not plain and not table.unfolded and evidence.are_events(series))
    splits = orders.splits_orders(ids)
    unsplit = [column for column in candidates if splits and numbers.holds(column) and orders.holds_totals(column)]
    measures = rank_measures(candidates, evidence, series, events=events, unsplit=unsplit)
    if not targets and not counting:
        chosen = choose_targets([each for each in measures if each.column is not factor], candidates, numbers, context)
        targets, factor = [each.column for each in chosen], factor or chosen[0].factor
    sensors = find_sensors([*ids, *free], targets[0], evidence) if events and targets and not order else []
    if options.id_columns is None and not ids:
        ids = sensors
    if options.id_columns is None and len(ids) > 1:
        place = table.columns.index
        mirrored = bool(targets) and place(targets[0]) < min(map(place, [*time, *ids]))
        ids = sorted(ids, key=place, reverse=mirrored)
    taken = {*time, *ids, *targets, *order, factor}
    rest = [column for column in table.columns if column not in taken]
    once = not factor and not counted and options.aggregate != "distinct" and orders.counts_once(targets)
    usual = "mean" if sensors else _usual_aggregate(targets, factor, measures, orders=bool(order))
    is_log = bool(order) or (events and usual == "sum" and bool(ids) and evidence.come_by_chance(series))
    roles = Roles(time, ids, targets, rest, order, factor, once, is_log, usual, measures=measures)
    _explain(roles, [column for column in targets if column in unsplit], numbers, context)
    return roles


def _usual_aggregate(
    targets: list[Column], factor: Column | None, measures: list[Measure], *, orders: bool
) -> str | None:
    if not targets or factor:
        return "sum"
    name = targets[0].name
    if words.is_level(name):  # a price in an order log is the line's amount, unless something else is
        return "sum" if orders and (not measures or measures[0].label == name) else "mean"
    amount = words.AMOUNT.within(name) and not words.VALUE.match(name)
    return "sum" if orders or amount or words.FLOW.within(name) or words.QUANTITY.within(name) else None


def _ids_and_order(
    free: list[Column],
    counted: list[Column],
    ids: list[Column],
    evidence: Evidence,
    context: ReadContext,
    *,
    spare: bool,
) -> tuple[list[Column], list[Column]]:
    """An order log is one series unless it is asked to be split. Elsewhere a running number is only a row's."""
    options, table = context.options, evidence.table
    guess = options.order_column is None and not table.unfolded and not table.lookup("unique_id")
    order = find_order([*counted, *free], evidence, named=True) if guess else []
    if order and not (spare or any(evidence.numbers.holds(each) for each in free if each not in order)):
        order = order if options.aggregate == "distinct" or evidence.are_events(combined_codes([], len(table))) else []
    order = order or table.select(options.order_column or (), "order_column")
    if options.id_columns is None and not order:
        ids = find_ids(free, evidence, spare=spare)
    others = [column for column in free if column not in ids]
    if guess and not order and len(others) > (not spare):
        numbered = find_order([*counted, *others], evidence, named=False)
        if numbered and evidence.are_events(combined_codes(ids, len(table))):
            spared = spare or any(evidence.numbers.holds(each) for each in others if each not in numbered)
            sold = any(words.AMOUNT.within(each.name) or words.QUANTITY.within(each.name) for each in table.columns)
            lines = len(numbered[0].distinct[1]) < 0.9 * len(table)
            order = numbered if spared and (sold or lines or counted or not numbered[0].named) else []
    return ids, order


def _explain(roles: Roles, unsplit: list[Column], numbers: NumberReader, context: ReadContext) -> None:
    options, notes, time = context.options, context.notes, roles.time
    if roles.order and options.order_column is None:
        notes.guess(f"The rows are sales, and {quote(roles.order[0].name)} tells their orders apart.", "order_column")
    if unsplit:
        text = f"{quote(unsplit[0].name)} is for a whole order, so it all goes to the series of the order's first line."
        notes.warn(f"{text} To share it out, forecast the lines' own amounts or quantities.", "target")
    for column in roles.rest if roles.order else ():
        states = column.distinct[1][:20].to_pylist() if column.is_text and words.STATUS.within(column.name) else []
        if void := [state for state in states if words.VOID.within(state)]:
            text = f"Rows whose {quote(column.name)} is {quoted(void)} count like the others."
            notes.warn(f"{text} If they are no sales, leave them out of the export.")
    if options.id_columns is None and (timely := [each.name for each in roles.ids if tells_time(each, numbers)]):
        notes.warn(f"{quoted(timely)} could not be joined to the dates, and tells series apart instead.", "time_column")
    if time and any(column.name.startswith(f"{time[0].name} (") for column in roles.rest):
        text = f"Several columns are named {quote(time[0].name)}. The first one dates every other column."
        notes.warn(text, "time_column")


def _given_columns(
    table: Table, time: list[Column], numbers: NumberReader, options: ReadOptions, *, named_targets: bool
) -> dict[str, list[Column]]:
    """Return the columns that each option names. None may have two roles."""
    given = {
        "time_column": time,
        "target": table.select(options.target or (), "target") if named_targets else [],
        "multiply_by": table.select(filter(None, [options.multiply_by]), "multiply_by"),
    }
    for option in ("id_columns", "known_covariates", "past_covariates"):
        given[option] = table.select(getattr(options, option) or (), option)
    for factor in given["multiply_by"]:
        if options.aggregate in ("count", "distinct"):
            raise InputError("A count cannot be multiplied. Leave out multiply_by, or set aggregate to sum.")
        if not numbers.holds(factor):
            raise InputError(
                f"The option multiply_by needs numbers, such as prices, but {quote(factor.name)} has none."
            )
    taken: dict[Column, str] = {}
    for option, columns in given.items():
        for column in columns:
            if taken.setdefault(column, option) != option:
                raise InputError(
                    f"The column {quote(column.name)} cannot serve as both {taken[column]} and {option}."
                    " Give each column one role."
                )
    return given
