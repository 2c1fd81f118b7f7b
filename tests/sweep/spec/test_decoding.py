import pytest

from sweep import InputError
from sweep.spec.decoding import decode

TEXT = 'title = "Köln – 5 €"\nseed = 1\n'


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings_and_line_ends(encoding, line_end):
    assert decode(TEXT.replace("\n", line_end).encode(encoding), "a") == TEXT


@pytest.mark.parametrize(
    "text", ["capex [€/kW]\n1", "£/MWh\n5", "T (°C)\n5", "año;día\n1;2", "Süd"]
)
@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_one_letter_beyond_ascii_is_evidence_enough(text, encoding):
    assert decode(text.encode(encoding), "a") == text


def test_a_stray_byte_does_not_garble_the_rest():
    assert decode("Köln Süd ".encode() + "Zoë".encode("cp1252"), "a") == "Köln Süd Zoë"


def test_binary_and_broken_files_are_refused():
    with pytest.raises(InputError, match="not a text file"):
        decode(b"\x1f\x8b\x08\0\0\0", "a")
    with pytest.raises(InputError, match="line 2 is not valid utf-8"):
        decode(b"\xef\xbb\xbfa\n\xff", "a")
