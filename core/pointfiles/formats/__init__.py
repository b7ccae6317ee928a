"""A file for each format. A new one is a `Format`, and a line here."""

from .base import Format
from .carlson import CARLSON
from .georeferencer import GEOREFERENCER
from .gsi import GSI
from .jobxml import JOBXML
from .landxml import LANDXML
from .ods import ODS
from .table import TEXT
from .xlsx import XLSX

#: The first that recognises a file reads it, whatever the file is called. Text is what remains.
FORMATS: tuple[Format, ...] = (XLSX, ODS, LANDXML, JOBXML, CARLSON, GSI, GEOREFERENCER, TEXT)
