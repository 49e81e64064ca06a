"""Inputs that are categories, as one indicator for each.

A history holds only numbers. The indicator of category 1 of the input `mode` is named `mode=1`.
"""

import pandas as pd

from ridgecast.errors import InputError

# With more categories than this, each would be seen too seldom to learn its effect.
MOST_CATEGORIES = 50


def input_of(name: str) -> str:
    """The input that a column belongs to: `mode` for the indicator `mode=1`, or else itself."""
    return name.partition("=")[0]


def is_indicator(name: str) -> bool:
    return input_of(name) != name


def with_indicators(table: pd.DataFrame, label: str) -> pd.DataFrame:
    """Replace each categorical or text column. `label` names the table in an error."""
    columns = [table.iloc[:, position] for position in range(table.shape[1])]
    if not any(map(_is_categorical, columns)):
        return table
    parts = [_indicators(each, label) if _is_categorical(each) else each for each in columns]
    return pd.concat([part.reset_index(drop=True) for part in parts], axis=1).set_axis(table.index)


def with_categories_of(trained: pd.DataFrame, given: pd.DataFrame, label: str) -> pd.DataFrame:
    """The given inputs, with the indicators that a training had.

    A category that does not occur in them is 0 wherever their input has a value. Codes that come
    as plain numbers are read as the categories that they were in the training.
    """
    for name in dict.fromkeys(input_of(each) for each in trained if is_indicator(each)):
        if name in given and name not in trained:
            given = with_indicators(given.astype({name: "category"}), label)
        if present := [each for each in given if each.startswith(f"{name}=")]:
            lacking = (e for e in trained if e.startswith(f"{name}=") and e not in present)
            given = given.assign(**dict.fromkeys(lacking, 0 * given[present].max(axis=1)))
    return given


def _is_categorical(values: pd.Series) -> bool:
    """Text that spells numbers and nothing else is taken for those numbers."""
    if isinstance(values.dtype, pd.CategoricalDtype):
        return True
    if pd.api.types.infer_dtype(values) != "string":
        return False
    return bool(pd.to_numeric(values.dropna(), errors="coerce").isna().any())


def _indicators(values: pd.Series, label: str) -> pd.DataFrame:
    """An input without any value keeps one empty column, so that a forecast says it lacks it."""
    names = values.astype(object).map(_spelled, na_action="ignore").replace("", None)
    if len(categories := sorted(names.dropna().unique())) > MOST_CATEGORIES:
        raise InputError(
            f"{label} {values.name!r} has {len(categories)} categories, such as "
            f"{categories[-1]!r}, and at most {MOST_CATEGORIES} can be learnt. Merge the rare "
            "ones. If it is a quantity, give it as numbers."
        )
    words = names[pd.to_numeric(names, errors="coerce").isna()].dropna()
    is_declared = isinstance(values.dtype, pd.CategoricalDtype)
    if not is_declared and 0 < 2 * len(words) < names.count():
        raise InputError(
            f"{label} {values.name!r} is mostly numbers, but has {words.iloc[0]!r} at "
            f"{words.index[0]}. If it is a quantity, give NaN for a missing value. If the numbers "
            'are codes, convert the column with astype("category").'
        )
    columns = {f"{values.name}={each}": 1.0 * (names == each) for each in categories}
    return pd.DataFrame(columns or {values.name: 0.0}, values.index).where(names.notna(), axis=0)


def _spelled(category: object) -> str:
    """The same name for 1 and 1.0, as one missing value turns whole numbers into floats."""
    is_whole = isinstance(category, float) and category.is_integer()
    return f"{category:.0f}" if is_whole else str(category).strip()
