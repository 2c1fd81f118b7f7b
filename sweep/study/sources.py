"""The study keys that name a file, with the options that say how to read it."""

from sweep.study.section import InputFile, Section


class TableSource(Section):
    file: InputFile


class SeriesSource(TableSource):
    column: str
