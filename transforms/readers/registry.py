"""The readers, in the order in which they are offered a document."""

from cohortflow.transforms.readers.document import Reader

READERS: list[Reader] = []
