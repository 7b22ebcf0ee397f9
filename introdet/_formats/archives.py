"""Zip archives: of one matrix file, of NumPy's arrays, or of the parts of a workbook."""

import io
import zipfile

from introdet._formats.compression import check_unpacked_size
from introdet_engine.errors import MatrixError

_LITTER = ("__MACOSX", ".DS_Store", "Thumbs.db")  # what file managers add
_ENCRYPTED_FLAG = 1


def members(data: bytes) -> dict[str, bytes]:
    """Unpack the files of the archive, within the limit for them all."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            # Asking for the stated size keeps a member from unpacking to more.
            files = _files(archive)
            return {file.filename: archive.open(file).read(file.file_size) for file in files}
    except (MatrixError, MemoryError):
        raise
    except Exception as error:  # zipfile passes on the errors of zlib and others
        raise MatrixError(f"the zip archive is truncated or damaged ({error})") from None


def _files(archive: zipfile.ZipFile) -> list[zipfile.ZipInfo]:
    files = [
        member
        for member in archive.infolist()
        if not member.is_dir() and set(member.filename.split("/")).isdisjoint(_LITTER)
    ]
    check_unpacked_size(sum(file.file_size for file in files))
    for file in files:
        if file.flag_bits & _ENCRYPTED_FLAG:
            raise MatrixError("the zip archive is encrypted; unpack it first")
        # zipfile puts no bound on what one read of the other methods unpacks to.
        if file.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise MatrixError("the zip archive uses another method than deflate; unpack it first")
    return files
