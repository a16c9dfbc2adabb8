"""`--data`: the columns of a table, as the arguments of a model."""

from drbayes.cli.data.binding import with_columns as with_columns
from drbayes.cli.data.text import MOST_BYTES as MOST_BYTES
