"""Reading BCF, which htslib turns into the VCF text that it stands for."""

from collections.abc import Generator
from pathlib import Path

from svdb.errors import InputError
from svdb.execution.streams import CHUNK_BYTES
from svdb.formats.vcf.index import quiet_htslib

MAGIC = b"BCF\x02"


def as_vcf_text(label: str, path: Path) -> Generator[bytes, None, None]:
    """The text of a decompressed BCF file."""
    import pysam

    try:
        with quiet_htslib(), pysam.VariantFile(str(path)) as file:
            lines, size = [str(file.header)], 0
            for record in file:
                lines.append(str(record))
                size += len(lines[-1])
                if size > CHUNK_BYTES:
                    yield "".join(lines).encode()
                    lines, size = [], 0
            yield "".join(lines).encode()
    except (OSError, ValueError) as error:
        problem = f"the BCF is cut short or corrupt ({str(error).replace(str(path), label)})"
        raise InputError(label, problem, "Copy or download the file again.") from None
