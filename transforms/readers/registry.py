"""The readers, in the order in which they are offered a document. The tidy layout is the loosest, so it is last."""

from cohortflow.transforms.readers.document import Reader
from cohortflow.transforms.readers.hfd import read_hfd
from cohortflow.transforms.readers.hmd import read_hmd
from cohortflow.transforms.readers.hmd_input import read_hmd_input
from cohortflow.transforms.readers.tidy import read_tidy

READERS: list[Reader] = [
    read_hmd,
    read_hmd_input,
    read_hfd,
    read_tidy,
]
