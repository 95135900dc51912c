"""Recognises a pipe's material by its usual names in English, Korean, French, German and Spanish.

A name that means two materials is left out, as FC is: fibre cement in Spain, and grey iron in Korea.
"""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Iterator

from riskbase.notices import Notice, warning
from riskbase.phrases import joined, phrase
from riskbase.spelling import is_slip, without_accents

UNKNOWN_MATERIAL = "unknown"
# A name of this many letters is recognised even with a slip of typing.
_SHORTEST_WITH_SLIP = 7

_NAMES = {
    "CI": "CASTIRON GREYIRON GRAYIRON GREYCASTIRON GRAYCASTIRON CIP CAS CICL CASTIRONPIPE 주철 주철관 회주철 회주철관 "
    "FONTE FONTEGRISE GG GUSS GRAUGUSS GUSSEISEN FUNDICION FUNDICIONGRIS HIERROFUNDIDO",
    "DI": "DUCTILE DUCTILEIRON DUCTILECASTIRON DUCTILEIRONPIPE DIP DCIP DCI DICL 덕타일 덕타일관 덕타일주철 "
    "덕타일주철관 닥타일 닥타일관 닥타일주철 닥타일주철관 FD FONTEDUCTILE GGG DUKTIL DUKTILGUSS DUKTILERGUSS "
    "DUKTILESGUSSEISEN SPHAROGUSS FUNDICIONDUCTIL HIERRODUCTIL",
    "AC": "ASBESTOS ASBESTOSCEMENT ACP 석면관 석면시멘트 석면시멘트관 AMIANTECIMENT FIBROCIMENT AZ ASBESTZEMENT "
    "FASERZEMENT FIBROCEMENTO ASBESTOCEMENTO",
    "ST": "STEEL STL SP STEELPIPE MILDSTEEL 강관 도복장강관 ACIER STAHL ACERO",
    "GALV": "GALVANISED GALVANIZED GALVANISEDSTEEL GALVANIZEDSTEEL GALVANISEDIRON GALVANIZEDIRON GI GSP 아연도강관 "
    "ACIERGALVANISE STAHLVERZINKT VERZINKTERSTAHL ACEROGALVANIZADO HIERROGALVANIZADO",
    "STS": "STAINLESS STAINLESSSTEEL 스테인리스 스테인리스관 스테인리스강관 INOX EDELSTAHL ACEROINOXIDABLE",
    "PE": "POLYETHYLENE POLYTHENE PE관 폴리에틸렌 폴리에틸렌관 POLYETHYLEN POLIETILENO",
    "HDPE": "HIGHDENSITYPOLYETHYLENE PEHD PEAD HDPE관 고밀도폴리에틸렌 고밀도폴리에틸렌관",
    "PVC": "POLYVINYLCHLORIDE UPVC PVCU PVC관 경질염화비닐관 염화비닐관 POLYCHLORUREDEVINYLE POLYVINYLCHLORID "
    "POLICLORURODEVINILO",
    "PVCO": "OPVC MOPVC PVCBIORIENTE PVCORIENTADO",
    "CONC": "CONCRETE 콘크리트 콘크리트관 BETON HORMIGON CONCRETO",
    "COP": "COPPER CU 동관 CUIVRE KUPFER COBRE",
    "LEAD": "연관 PLOMB BLEI PLOMO",
    "GRP": "FIBREGLASS FIBERGLASS PRV GFK PRFV",
    UNKNOWN_MATERIAL: "UNKNOWN UNK XXX 미상 불명 INCONNU INCONNUE UNBEKANNT DESCONOCIDO",
}
KNOWN_MATERIALS = tuple(_NAMES)
_CODES = {name: code for code, names in _NAMES.items() for name in [code, *names.split()]}


def plain_spelling(name: object) -> str:
    """A name's letters and digits, in capitals."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", str(name)).upper())


def material_code(name: object) -> str:
    """The code of the material that a name stands for, or else the name's plain spelling.

    >>> [material_code(it) for it in ("Fundición dúctil", "Ductle iron", "PVC-U", "PVC-O", "oak")]
    ['DI', 'DI', 'PVC', 'PVCO', 'OAK']
    """
    spelling = plain_spelling(name)
    key = without_accents(spelling)
    if key in _CODES or len(key) < _SHORTEST_WITH_SLIP or not key.isascii():
        return _CODES.get(key, spelling) or UNKNOWN_MATERIAL
    near = {code for known, code in _CODES.items() if is_slip(key, known)}
    return near.pop() if len(near) == 1 else spelling


def spelling_notices(names: Iterable[object]) -> Iterator[Notice]:
    """Say which of these names count as one material, if any do."""
    by_code = defaultdict(list)
    for name in sorted(map(str, names)):
        by_code[material_code(name)].append(name)
    alike = [phrase("{names} as {code}", names=it, code=code) for code, it in sorted(by_code.items()) if len(it) > 1]
    if alike:
        yield warning("materials_joined", "Spellings of a material were joined: {names}.", names=joined(alike, "; "))
