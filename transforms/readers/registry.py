"""The readers, in the order in which they are offered a document. The tidy layout is the loosest, so it is last."""

from cohortflow.transforms.readers.document import Reader
from cohortflow.transforms.readers.genesis.classic import read_genesis_classic
from cohortflow.transforms.readers.genesis.flat import read_genesis_flat
from cohortflow.transforms.readers.genesis.pyramid import read_pyramid
from cohortflow.transforms.readers.hfd import read_hfd
from cohortflow.transforms.readers.hmd import read_hmd
from cohortflow.transforms.readers.hmd_input import read_hmd_input
from cohortflow.transforms.readers.statbank.api import read_statbank_api
from cohortflow.transforms.readers.statbank.web import read_statbank_web
from cohortflow.transforms.readers.tidy import read_tidy
from cohortflow.transforms.readers.trimmed import read_trimmed

READERS: list[Reader] = [
    read_statbank_api,
    read_statbank_web,
    read_genesis_flat,
    read_genesis_classic,
    read_pyramid,
    read_trimmed,
    read_hmd,
    read_hmd_input,
    read_hfd,
    read_tidy,
]
