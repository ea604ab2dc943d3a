"""Tables as people save them give the same record as the clean file, or a one-line refusal."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from emdyn.core.errors import InputError
from emdyn.reading.record import read_record, read_state

VALUES = np.random.default_rng(0).normal(2, 4, (20, 12)).round(4)
VALUES[[0, 3, 7], [0, 11, 5]] = np.nan
SITES = [f"s{site}" for site in range(12)]
WIDE = pd.DataFrame(VALUES, pd.Index(np.arange(20) / 4, name="time"), SITES)
LONG = WIDE.reset_index().melt("time", var_name="site")
CLEAN = WIDE.to_csv()
HEADER, *LINES = CLEAN.splitlines(keepends=True)
BODY = "".join(LINES)
DAYS = pd.date_range("2024-01-25", periods=20)


@pytest.fixture
def save(tmp_path):
    def save(text, encoding="utf-8"):
        path = tmp_path / "observations.csv"
        path.write_bytes(text.encode(encoding))
        return path

    return save


def dated(spelling, dates=DAYS):
    return WIDE.set_axis(pd.Index(dates.strftime(spelling), name="date")).to_csv()


SAME_AS_CLEAN = {
    "clean": CLEAN,
    "semicolons and decimal commas": WIDE.to_csv(sep=";", decimal=","),
    "quoted decimal commas": WIDE.to_csv(decimal=","),
    "tabs": WIDE.to_csv(sep="\t"),
    "bars": WIDE.to_csv(sep="|"),
    "aligned": WIDE.reset_index().to_string(index=False),
    "blanks and decimal commas": WIDE.to_csv(sep=" ", decimal=",", na_rep="NA"),
    "padded": CLEAN.replace(",", " , "),
    "carriage returns": CLEAN.replace("\n", "\r"),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "empty first column": "".join("," + line for line in [HEADER, *LINES]),
    "title": "Ring experiment, 2024\n\n" + CLEAN,
    "padded title": "Ring" + "," * 12 + "\n" + "," * 12 + "\n" + CLEAN,
    "separator line": "sep=;\n" + WIDE.to_csv(sep=";"),
    "commented header": "# made by a script\n# " + CLEAN,
    "units row": HEADER + "s" + ",m" * 12 + "\n" + BODY,
    "footer": CLEAN + "\nEnd of data\n",
    "blank rows": HEADER + "\n".join(LINES[:9]) + "," * 12 + "\n" + "".join(LINES[9:]),
    "NA": WIDE.to_csv(na_rep="#N/A"),
    "failed formulas": WIDE.to_csv(na_rep="#DIV/0!"),
    "failed formulas, in German": WIDE.to_csv(na_rep="#WERT!", sep=";"),
    "NaN from C on Windows": WIDE.to_csv(na_rep="-1.#IND"),
    "minus signs": CLEAN.replace("-", "−"),
    "Fortran exponents": WIDE.to_csv(float_format="%.6E").replace("E", "D"),
    "no header": BODY,
    "no header, shuffled": WIDE.sample(frac=1, random_state=0).to_csv(header=False),
    "unnamed time": WIDE.rename_axis(None).to_csv(),
    "foreign time": WIDE.rename_axis("aika").to_csv(),
    "numbered header": WIDE.set_axis(range(12), axis=1).rename_axis(None).to_csv(),
    "longitudes": WIDE.set_axis(np.arange(12) * 30.0, axis=1).to_csv(),
    "index column": WIDE.reset_index().to_csv(),
    "index column from R": WIDE.reset_index().to_csv(index_label=False),
    "time last": WIDE.reset_index()[[*SITES, "time"]].to_csv(index=False),
    "alphabetical columns": WIDE[sorted(SITES)].to_csv(),
    "reversed columns": WIDE[SITES[::-1]].to_csv(),
    "column of notes": WIDE.assign(note="checked").to_csv(),
    "long, values called x": LONG.set_axis(["t", "i", "x"], axis=1).to_csv(index=False),
    "long": LONG.to_csv(index=False),
    "long, shuffled": LONG.dropna().sample(frac=1, random_state=0).to_csv(),
    "long, no header": LONG.to_csv(index=False, header=False),
    "long, value first": LONG[["value", "site", "time"]].to_csv(index=False, sep=";", decimal=","),
    "long, titled": "Ring\n" + LONG.to_csv(index=False),
}


@pytest.mark.parametrize("form", SAME_AS_CLEAN)
def test_forms_read_as_the_clean_file(save, form):
    record = read_record(save(SAME_AS_CLEAN[form]))
    assert_array_equal(record.series[0], VALUES)
    assert_array_equal(record.series[0].time, WIDE.index)
    assert record.step == 0.25


@pytest.mark.parametrize("header", [False, SITES, range(12)])
def test_rows_are_steps_without_a_time_column(save, header):
    table = WIDE.copy()
    table.iloc[5] = np.nan
    record = read_record(save(table.to_csv(index=False, header=header and list(header))))
    assert_array_equal(record.series[0], table)
    assert (record.step, record.time_unit) == (1, "")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_unicode_encodings(save, encoding):
    series = read_record(save(CLEAN.replace("s", "é"), encoding)).series[0]
    assert_array_equal(series, VALUES)
    assert series.site[0] == "é0"


@pytest.mark.parametrize("years", [[], [1948 + np.arange(20)]])
@pytest.mark.parametrize("empty", [1, 3])
def test_a_table_without_a_header_may_start_unobserved(tmp_path, years, empty):
    values = np.where(np.arange(20)[:, None] < empty, np.nan, VALUES)
    np.savetxt(tmp_path / "a.txt", np.column_stack([*years, values]), fmt="%g")
    assert_array_equal(read_record(tmp_path / "a.txt").series[0], values)


def test_a_code_page_is_not_guessed_silently(save):
    path = save(CLEAN.replace("s", "ж"), "cp1251")
    with pytest.warns(UserWarning, match="--encoding"):
        assert_array_equal(read_record(path).series[0], VALUES)
    assert read_record(path, encoding="cp1251").series[0].site[0] == "ж0"


@pytest.mark.parametrize(
    "spelling",
    [
        *("%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d.%m.%y"),
        *("%d-%b-%y", "%B %d, %Y", "%m/%d/%Y %I:%M %p", "%Y-%m-%dT01:00+01:00", "%a, %d %b %Y"),
    ],
)
def test_date_spellings(save, spelling):
    record = read_record(save(dated(spelling)))
    assert_array_equal(record.series[0].time, DAYS)
    assert (record.step, record.time_unit, record.time_name) == (1, "days", "date")


def test_shuffled_times_with_gaps_are_not_taken_for_a_site(save):
    times = np.random.default_rng(0).permutation(50)[:20]
    series = read_record(save(WIDE.set_axis(times).to_csv(header=False))).series[0]
    assert_array_equal(series.sel(time=times), VALUES)


def test_dates_split_over_columns(save):
    times = pd.date_range("2024-01-31", periods=20, freq="6h")
    for parts in (
        {"date": times.date, "time": times.strftime("%H:%M")},
        {"Year": times.year, "Month": times.month, "Day": times.day, "Hour": times.hour},
    ):
        record = read_record(save(WIDE.assign(**parts).to_csv(index=False)))
        assert_array_equal(record.series[0].time, times)
        assert_array_equal(record.series[0], VALUES)


def test_ambiguous_dates_need_their_order(save):
    path = save(dated("%d/%m/%Y %H:%M", pd.date_range("2024-02-01", periods=20, freq="h")))
    with pytest.raises(InputError, match="--date-order dmy or mdy"):
        read_record(path)
    assert read_record(path, date_order="mdy").series[0].time[0] == np.datetime64("2024-01-02")


def test_thousands_marks(save):
    whole = pd.DataFrame(np.random.default_rng(1).integers(1000, 9999, (12, 6)))
    path = save(whole.map("{:,}".format).to_csv(sep=";"))
    with pytest.raises(InputError, match=r"line 2: .* --decimal"):
        read_record(path)
    assert_array_equal(read_record(path, decimal=".").series[0], whole)
    assert_array_equal(read_record(path, decimal=",").series[0], whole / 1000)
    assert_array_equal(read_record(save(whole.map("{:,.1f}".format).to_csv())).series[0], whole)


def test_headings_give_names_and_units(save):
    table = LONG.set_axis(["Time (h)", "station", "speed [m/s]"], axis=1)
    record = read_record(save(table.to_csv(index=False)))
    assert (record.time_name, record.time_unit, record.site_name) == ("Time", "hours", "station")
    assert (record.series[0].name, record.series[0].units) == ("speed", "m/s")


@pytest.mark.parametrize("table", [LONG, WIDE.reset_index()])
def test_a_series_column_separates_series(save, table):
    both = pd.concat([table.assign(run="a"), table[table.time > 1].assign(run="b")])
    first, second = read_record(save(both.to_csv(index=False))).series
    assert_array_equal(first, VALUES)
    assert_array_equal(second, VALUES[5:])


def test_unnumbered_sites_keep_their_row_order(save):
    table = LONG.replace(dict(zip(SITES, "qwertyuiopas", strict=True))).dropna()
    assert_array_equal(read_record(save(table.to_csv(index=False))).series[0], VALUES)
    with pytest.raises(InputError, match="order of the sites"):
        read_record(save(table.sample(frac=1, random_state=0).to_csv(index=False)))


REFUSED = {
    "no numbers": "",
    "line 21 has": CLEAN[:-30],
    "line 4: 'oops'": CLEAN.replace(str(VALUES[2, 3]), "oops"),
    "line 1 has 13 names": WIDE.to_csv(sep=";", decimal=",").replace(";", ","),
    "line 4 has no time": CLEAN.replace("\n0.5,", "\n,"),
    "line 3 has no site": LONG.to_csv(index=False).replace("0.25,s0", "0.25,"),
    "only one time": HEADER + LINES[1],
    "infinite": CLEAN.replace(str(VALUES[2, 3]), "-Inf"),
    "seems to mean missing": WIDE.to_csv(na_rep="-999"),
    "time 4.75 appears twice": BODY + LINES[-1],
    "'s1' appears twice;": CLEAN.replace("s2", "s1"),
    "'s0' appears twice at time": pd.concat([LONG, LONG[:1]]).to_csv(index=False),
    "between 's3' and 's5'": WIDE.drop(columns="s4").to_csv(),
    "'mean' is unlike": WIDE.assign(mean=WIDE.mean(axis=1)).to_csv(),
    "counts evenly": WIDE.assign(n=range(20)).to_csv(header=False),
    "holds text": WIDE.assign(s4="broken").to_csv(),
    "row per site": WIDE.T.rename_axis("site").to_csv(),
    "--variable": LONG.assign(error=0.5).to_csv(index=False),
    "too few sites": WIDE.iloc[:, :3].to_csv(),
    "'2024-02-31' is not a date": dated("%Y-%m-%d").replace("02-03", "02-31"),
    "neither text nor a format": "GIF89a\x01\x00",
}


@pytest.mark.parametrize("cause", REFUSED)
def test_refusals_name_the_file_and_the_cause(save, cause):
    with pytest.raises(InputError, match=rf"^\S+observations.csv: .*{cause}.*\.$"):
        read_record(save(REFUSED[cause]))


@pytest.mark.parametrize(
    "text",
    [
        WIDE[-1:].to_csv(),
        WIDE[-3:].to_csv(header=False),
        WIDE[-1:].to_csv(index=False, header=False),
        WIDE.iloc[-1].to_csv(index=False, header=False),
        WIDE.iloc[-1].rename("x").to_csv(index=False),
        WIDE.iloc[-1].rename("x").to_csv(index_label="site"),
        WIDE.iloc[-1].to_csv(header=False),
        LONG[LONG.time == 4.75].to_csv(index=False),
    ],
    ids=range(8),
)
def test_a_state_may_be_one_row_or_column(save, text):
    assert_array_equal(read_state(save(text))[-1], VALUES[-1])


@settings(derandomize=True, deadline=None, max_examples=150, database=None)
@given(
    text=st.sampled_from([CLEAN, BODY, LONG[:120].to_csv(index=False), dated("%d/%m/%Y")]),
    start=st.integers(0, 150),
    length=st.sampled_from([0, 1, 5, 60, 10_000]),
    noise=st.text(',;"\n\t #-.:/01et', max_size=6),
)
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_damaged_text_is_read_or_refused_in_one_line(tmp_path_factory, text, start, length, noise):
    path = tmp_path_factory.getbasetemp() / "damaged.csv"
    path.write_text(text[:start] + noise + text[start + length :])
    try:
        read_record(path)
    except InputError as error:
        assert "\n" not in str(error)
