"""Prints what the `mcap` package finds in a log, and checks that its summary agrees with its records."""

import json
import sys
from pathlib import Path

from mcap.reader import NonSeekingReader, make_reader

with Path(sys.argv[1]).open("rb") as file:
    streamed = list(NonSeekingReader(file, validate_crcs=True).iter_messages())
    file.seek(0)
    reader = make_reader(file)
    assert reader.get_summary().statistics.message_count == len(streamed)
    for record in reader.iter_metadata():
        print(record.name, record.metadata["version"], record.metadata["clock"])
    inputs = [found for found in reader.iter_messages() if found[1].topic != "/sinew/journal"]
    schema, channel, _ = inputs[0]
    print(channel.topic, channel.message_encoding, schema.name, [json.loads(it.data)["values"] for _, _, it in inputs])
