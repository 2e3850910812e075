"""Print as JSON what the PDF on the standard input holds.

`verify` runs this file as a script, with a time limit, since a stranger's PDF could keep a parser busy for ever.
"""

import hashlib
import io
import json
import sys
from typing import Any

from pypdf import PdfReader
from pypdf.generic import DictionaryObject, StreamObject


def contents(pdf: bytes) -> dict[str, Any]:
    """`objects` is a hash of all that is in it, but for its compression and its fonts' files, which bear a date."""
    reader, objects, fonts = PdfReader(io.BytesIO(pdf)), io.BytesIO(), set()
    reader.trailer.raw_get("/Root").write_to_stream(objects)
    for each in filter(None, map(reader.get_object, range(1, reader.trailer["/Size"]))):  # type: ignore[call-overload]
        if not isinstance(each, StreamObject):
            each.write_to_stream(objects)
            fonts.add(str(each.get("/BaseFont")) if isinstance(each, DictionaryObject) else "")
        elif each.get("/Type") not in ("/ObjStm", "/XRef") and "/Length1" not in each:
            objects.write(each.get_data())
    metadata: dict[str, Any] = dict(reader.metadata or {})
    return {
        **{key.lower(): str(metadata.get(f"/{key}", "")) for key in ("Title", "Creator", "Keywords")},
        "text": "".join(page.extract_text() for page in reader.pages),
        "fonts": sorted(fonts),
        "objects": hashlib.sha256(objects.getvalue()).hexdigest(),
    }


if __name__ == "__main__":
    print(json.dumps(contents(sys.stdin.buffer.read())))
