"""The flags that say how to read a file, and the checks that times go together."""

import io

import pandas as pd
import pytest

import armillary as am
from armillary._cli.main import main
from armillary.testing import isolated_registry
from armillary_exoplanet import Astrometry, Planet, RadialVelocity, RVPlanet, System


def velocities(name, start, unit=""):
    rows = "".join(f"{start + 7.3 * k:.2f},{(-1) ** k * 12.3 + k},1.4\n" for k in range(6))
    return f"{name},rv{unit},rv_err{unit}\n{rows}"


FILES = {
    "mjd.csv": velocities("mjd", 58546.25, " (m/s)"),
    "short.csv": velocities("BJD", 8547.75),
    "alike.csv": velocities("BJD", 8560.75),
    "unlike.csv": velocities("time", 8560.75),
    "older.csv": velocities("time", 18548.75),
    "half.csv": velocities("JD", 58549.75),
    "btjd.csv": velocities("btjd", 1546.75),
    "five.txt": "2455000.5 10.1 1.5 0.15 7.1\n2455010.5 -3.2 1.4 0.15 7.1\n",
    "odd.csv": "stamp,speed,noise,rv,who\n8546.75,1.5,0.2,9,A\n8547.75,1.6,0.2,9,B\n",
    "sky.csv": "epoch,sep,e_sep,pa,e_pa\n58000,600,5,180,1\n58400,610,5,184,1\n",
    "early.csv": "epoch,sep,e_sep,pa,e_pa\n8000.5,600,5,180,1\n8400.5,610,5,184,1\n",
    "stars.csv": "star,mjd,rv,rv_err\nHD 1,58000,1,2\nHD 1,58003,2,2\nHD 2,58001,3,2\n",
}
STAR = " --mass 1 0.05 --parallax 50 0.1"


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)


@pytest.fixture
def run(capsys):
    def run(line):
        status = main(line.split())
        return status, *capsys.readouterr()

    return run


@pytest.fixture
def fit(run):
    """Run a command with prior draws for a posterior, and give the data that it fitted."""

    fitted = []

    def prior(target, *, seed, **_):
        fitted.extend(term.data for term in target.posterior.terms)
        return target.result(target.draw_prior(8, seed).reshape(2, 4, -1))

    def fit(line):
        with isolated_registry("armillary-exoplanet"), pytest.MonkeyPatch.context() as patch:
            patch.setattr(am.FitCommand, "_save_plots", lambda *_: None)
            am.register("sampler", "prior", prior)
            status, _, errors = run(f"{line} --sampler prior")
        assert status == 0, errors
        return fitted, errors

    return fit


@pytest.mark.parametrize(
    ("line", "row"),
    [
        ("short.csv --time-offset 2450000", [58547.25, 12.3, 1.4]),
        ("btjd.csv --unit rv=km/s --unit rv_err=km/s", [58546.25, 12300, 1400]),
        ("five.txt --column epoch=col1 --column rv=col2 --column rv_err=3", [55000, 10.1, 1.5]),
        (
            "odd.csv --column time=stamp --column rv=speed --column rv_err=noise "
            "--unit speed=km/s --unit noise=km/s --time-offset 2.45e6",
            [58546.25, 1500, 200],
        ),
        ("stars.csv --star hd2", [58001, 3, 2]),
    ],
)
def test_inspect(run, line, row):
    status, out, _ = run(f"inspect {line} --csv")
    table = pd.read_csv(io.StringIO(out))
    assert (status, table.loc[0, ["epoch", "rv", "rv_err"]].tolist()) == (0, row)


def test_inspect_says_what_was_taken_for_what_and_why(run):
    out = run("inspect btjd.csv --unit rv=m/s")[1]
    lines = [" ".join(line.split()) for line in out.splitlines()]
    assert "epoch btjd its name JD - 2457000 its name" in lines
    assert "rv rv its name m/s --unit" in lines
    assert "rv_err rv_err its name m/s assumption" in lines
    notes = run("inspect short.csv --csv")[2]
    assert "--time-offset" in notes
    assert "--unit" in notes


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("inspect five.txt", "--column epoch=col1"),
        ("inspect short.csv --column rv=speed", "The columns are: BJD, rv, rv_err"),
        (
            "inspect odd.csv --column time=stamp --column rv_err=noise --column sep=speed",
            "=speed has no use",
        ),
        ("inspect short.csv --unit vr=km/s", "--unit vr=km/s has no use"),
        ("inspect short.csv --unit rv", "takes COLUMN=UNIT"),
        ("inspect short.csv --unit rv=mas --unit rv_err=mas", "is in 'mas'"),
        ("inspect short.csv --unit rv=m/s --unit rv=km/s", "disagree"),
        ("inspect short.csv --time-offset soon", "such as 2450000"),
        ("inspect half.csv --time-offset 2450000", "centuries away"),
        ("rv five.txt --period 9", "--column epoch=col1"),
        ("rv stars.csv --period 9", "--star NAME"),
        ("rv mjd.csv short.csv --period 9", "--time-offset"),
        ("rv mjd.csv half.csv --period 9", "--time-offset"),
        ("rv short.csv older.csv --period 9", "--time-offset"),
        ("rv short.csv unlike.csv --period 9", "--time-offset"),
        ("rv short.csv older.csv --period 9 --time-offset 2450000", "--time-offset FILE=DAYS"),
        ("rv mjd.csv btjd.csv --period 9 --time-offset 2450000", "--time-offset mjd.csv=2450000"),
        ("rv mjd.csv short.csv --period 9 --time-offset sort.csv=2450000", "none of the files"),
        ("orbit sky.csv older.csv" + STAR, "--time-offset"),
        ("orbit early.csv mjd.csv" + STAR, "--time-offset"),
        ("orbit early.csv short.csv" + STAR, "--time-offset"),
        ("orbit early.csv sky.csv" + STAR, "--time-offset"),
    ],
)
def test_refusals(run, line, words):
    status, _, errors = run(line)
    assert status == 2
    assert words in errors.splitlines()[-1]


def test_a_flag_for_several_files_is_for_those_that_leave_it_open(fit):
    flags = (
        "--time-offset 2450000 --time-offset older.csv=2440000 --unit rv=km/s --unit rv_err=km/s"
    )
    (data,), errors = fit(f"rv mjd.csv short.csv older.csv --period 9 {flags}")
    assert data["epoch"][::6].tolist() == [58546.25, 58547.25, 58548.25]
    assert data["rv"][::6].tolist() == [12.3, 12300, 12300]
    account = (
        "short.csv: Read epoch from 'BJD' (JD - 2450000, by --time-offset), rv (km/s, by --unit)"
    )
    assert account in errors
    assert account in " ".join(am.Result.open("fit/result.nc").provenance["terms"][0]["notes"])


def test_an_offset_leaves_the_positions_mjds_alone(fit):
    (positions, moving), _ = fit("orbit sky.csv older.csv --time-offset 2440000" + STAR)
    assert (positions["epoch"][0], moving["epoch"][0]) == (58000, 58548.25)


def test_a_checkpoint_that_holds_rjds_unconverted_resumes(run, tmp_path):
    def resumed(target, *, seed, checkpoint, resume):
        if not target.describe()["terms"][0]["sha256"].startswith("41984dbcb6c34620"):
            raise am.ArmillaryError("The checkpoint is from another fit.")
        raise KeyboardInterrupt

    with isolated_registry("armillary-exoplanet"):
        am.register("sampler", "resumed", resumed)
        (tmp_path / "fit").mkdir()
        for start, saved, status in ((8546.75, False, 2), (8546.75, True, 130), (8547.75, True, 2)):
            if saved:
                (tmp_path / "fit" / "checkpoint").touch()
            (tmp_path / "rv.csv").write_text(velocities("rjd", start))
            found, _, errors = run("rv rv.csv --period 9 --sampler resumed --resume")
            assert found == status, errors


def test_a_star_is_chosen(fit):
    assert fit("rv stars.csv --star HD1 --period 2")[0][0]["rv"].tolist() == [1, 2]


def posterior(data, **timing):
    return am.Posterior(RadialVelocity(data, System(planets=[RVPlanet("b", period=9, **timing)])))


def test_unknown_offsets_that_are_alike_get_a_warning():
    with pytest.warns(am.ArmillaryWarning, match="taken to be the same.*--time-offset"):
        posterior(["short.csv", "alike.csv"])
    posterior([am.load(name, time_offset="unknown") for name in ("short.csv", "alike.csv")])


@pytest.mark.parametrize("tc", [1550.3, 8550.3, 2019.2, am.Uniform(18540, 18560)])
def test_a_typed_time_far_from_the_data_gets_a_warning(tc):
    with pytest.warns(am.ArmillaryWarning, match=r"b\.tc is near .* are MJD"):
        posterior("btjd.csv", tc=tc)


@pytest.mark.parametrize("tc", [am.Normal(58549.8, 0.01), 51000, am.Uniform(0, 60000)])
def test_an_mjd_gets_none(tc):
    posterior("btjd.csv", tc=tc)


@pytest.mark.parametrize(
    ("name", "timing"),
    [
        ("short.csv", {"tc": 58550}),
        ("short.csv", {"tc": 1550}),
        ("half.csv", {"tc": 58550}),
        ("older.csv", {"tau": 0.3, "reference_epoch": 58550}),
    ],
)
def test_a_typed_time_beside_an_unknown_offset_is_refused(name, timing):
    with pytest.raises(am.ArmillaryError, match=r"unknown offset.*--time-offset"):
        posterior(name, **timing)
    posterior(am.load(name, time_offset="unknown"), **timing)


def test_a_typed_time_among_the_datas_own_shares_their_offset():
    posterior("older.csv", tc=am.Normal(18550.3, 0.01))
    with pytest.warns(am.ArmillaryWarning, match="taken to share.*--time-offset"):
        posterior("short.csv", tc=am.Normal(8550.3, 0.01))


def test_mjds_a_century_apart_get_a_warning():
    star = System(mass=1, parallax=50, planets=[Planet("b", mass=5)])
    early = am.load("short.csv", unit={"epoch": "MJD"})
    with pytest.warns(am.ArmillaryWarning, match="years before.*--time-offset"):
        am.Posterior(Astrometry("sky.csv", star), RadialVelocity(early, star))


def test_a_loaders_own_option_keeps_its_name():
    class Own(am.Loader):
        def recognises(self, source):
            return source.find(am.Column("who")) is not None

        def load(self, source, unit="Jy"):
            return am.Data({"x": source.read(am.Column("x"))["x"]}, kind=unit)

    with isolated_registry("armillary-exoplanet"):
        am.register("loader", "own", Own)
        data = am.load("odd.csv", unit="mJy", column={"x": "speed"})
    assert (data.kind, data["x"].tolist()) == ("mJy", [1.5, 1.6])


def test_a_plain_table_takes_names_and_units():
    data = am.load("five.txt", "table", column={"flux": "col2"}, unit={"flux": "Jy"})
    assert (data.columns[:2], data.units) == (("col1", "flux"), {"flux": "Jy"})


@pytest.mark.parametrize(
    ("text", "options", "digest"),
    [
        ("time mnvel errvel tel s\n2455000.5 1.5 2 k 0.1", {}, "92985db7bbd7baf3"),
        ("BJD,RV,e_RV\n8547.75,10.3,1.4", {}, "c883a48f4ff3ac82"),
        ("time,mnvel,errvel\n15712.6,10.3,1.4", {}, "ab086521c2589118"),
        ("BJD-2454833,rv,err\n167.123,1,2", {}, "f846f1392da5d7a4"),
        ("rjd,vrad,svrad\n58546.75,1,2", {"time_offset": "unknown"}, "e8b106cc174ae502"),
        ("epoch,object,rv,rv_err\n55000,0,-1.2,0.003", {}, "17f75ea762569cfc"),
        ("2015.5 0.6 0.005 182 0.5 0 0", {}, "fd80a7a64e9fe5c2"),
        (
            "Date,sep (arcsec),e_sep (mas),pa,e_pa\n2016-12-15T03:07,0.6,5,180,1",
            {},
            "820581a790df067c",
        ),
    ],
)
def test_digests_are_those_that_checkpoints_of_format_1_hold(read, text, options, digest):
    assert read(text, **options).digest[:16] == digest
