"""Reading users' libraries of spectra, and naming a spectrum from them."""

import numpy as np
import pytest
from discovery.fragment_lists import real_spectra

from airchive.discovery.matching import Library
from airchive.errors import InputError
from airchive.readers.libraries import NamedSpectrum, read_library

FORMS = {
    "NIST": "Name: α gas\nFormula: CF4\nComments: a: b\nNum Peaks: 3\n31 50; 50 120;\n69 999;\n\n",
    "annotated": 'NAME: α gas\nFORMULA: CF4\nNum peaks: 3\n31\t50\t"CF 1"\n50\t120\tCF2\n69\t999\n',
    "AMDIS": "NAME:α gas\r\nFORM:CF4\r\nNUM PEAKS:  3\r\n( 31  50) ( 50 120) ( 69 999)\r\n\r\n",
    "colons": "Name: α gas\nFormula: CF4\nNum Peaks: 3\n31:50 50:120 69:999\n",
    "JCAMP": "##TITLE=α gas\n##DATA TYPE=MASS SPECTRUM\n##MOLFORM=C F4\n##XFACTOR=0.1\n"
    "##NPOINTS=3\n##PEAK TABLE=(XY..XY)\n310,50 500,120 $$ 7\n690,999\n##END=\n",
    "ChemStation": "##TITLE=Library Entry 1\n##CAS NAME=α gas\n##MOLFORM=CF4\n##NPOINTS=3\n"
    "##XYDATA=(XY..XY)\n 31 50\n 50 120\n 69 999\n",
}


def read(text, folder):
    (path := folder / "library").write_text(text, encoding="utf-8", newline="")
    return read_library(path, "mine.msp")


@pytest.mark.parametrize("form", FORMS)
def test_each_form_is_read(form, tmp_path):
    spectra = read(FORMS[form] * 2, tmp_path)
    assert [(gas.name, gas.formula) for gas in spectra] == [("α gas", "CF4")] * 2
    assert spectra[1].mz == pytest.approx([31, 50, 69])
    assert spectra[1].area.tolist() == [50, 120, 999]


def test_linked_jcamp_blocks_are_read(tmp_path):
    text = "##TITLE=all\n##DATA TYPE=LINK\n##BLOCKS=2\n" + FORMS["JCAMP"] * 2 + "##END=\n"
    assert len(read(text, tmp_path)) == 2


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (FORMS["NIST"] + FORMS["NIST"][:-9], "line 8: 'α gas' states '3' peaks, but lists 2"),
        (FORMS["NIST"].replace("69 999", "69"), "not pairs"),
        (FORMS["NIST"].replace("69 999", "69 -999"), "not pairs"),
        ("Name: a\n" + FORMS["NIST"], "no line 'Num Peaks:'"),
        (FORMS["JCAMP"].replace("MASS", "INFRARED"), "no mass spectrum"),
        ("##TITLE=a\n##PEAK TABLE=(XY..XY)\n31,5\n", "cut short"),
        ("\0\1 binary", "holds no spectrum"),
    ],
)
def test_a_faulty_library_is_refused(text, said, tmp_path):
    with pytest.raises(InputError, match=f"mine.msp.*{said}"):
        read(text, tmp_path)


def gas(name, formula="", **peaks):
    mz = np.array([float(key[1:]) for key in peaks])
    return NamedSpectrum(name, mz, np.array(list(peaks.values()), float), formula)


def test_the_similarity_is_the_cosine_of_roots():
    match = Library([gas("a", m31=1, m50=4, m69=4)]).match([31, 50, 68.9, 69.2], [4, 4, 0.5, 0.5])
    assert (match.name, match.similarity) == ("unknown", pytest.approx(8 / 9))


def test_isomers_are_both_named_and_a_crowd_is_not():
    xylenes = [gas(f"{at}-xylene", "C8H10", m77=12, m91=100, m106=55) for at in "mp"]
    seen = [77.04, 91.05, 106.08], [12, 100, 50]
    match = Library(xylenes * 2).match(*seen)
    assert (match.name, match.formula) == ("m-xylene or p-xylene", "C8H10")
    crowd = [gas(name, m77=12, m91=100, m106=55) for name in "abcd"]
    assert Library(crowd).match(*seen).name == "unknown"


def test_one_ion_names_nothing():
    library = Library([gas("CF4", m31=2, m50=8, m69=100)])
    assert library.match([69], [1]).similarity > 0.9
    assert library.match([69], [1]).name == "unknown"
    assert library.match([], []).name == Library([]).match([69], [1]).name == "unknown"


def test_peaks_that_were_not_scanned_do_not_count():
    library = Library([gas("a", m15=80, m43=100, m42=10, m58=30)])
    seen = [42, 43, 58], [10, 100, 30]
    assert library.match(*seen).name == "unknown"
    assert library.match(*seen, mz_range=(35, 300)).name == "a"


def test_real_gases_are_named_if_the_library_has_them_and_else_unknown(real_data):
    rng = np.random.default_rng(0)
    gases = [
        NamedSpectrum(name, mz.to_numpy(), area.to_numpy())
        for name, _, _, (mz, area, _) in real_spectra(real_data)
    ]
    for own in gases:
        seen = own.mz, own.area * rng.lognormal(0, 0.2, len(own.mz))
        expected = own.name if len(own.mz) > 2 else "unknown"
        assert Library(gases).match(*seen).name == expected
        others = Library([other for other in gases if other is not own]).match(*seen)
        assert others.name == "unknown", own.name
