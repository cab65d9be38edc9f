/** Text, and the binary formats of the web that are not compressed already. */
const COMPRESSIBLE = new RegExp(
  [
    '^text/',
    '[/+](json|xml|yaml)$',
    '^application/(javascript|wasm|x-ndjson|jsonl|(x-|vnd\\.)?msgpack|toml|sql|rtf|postscript|x-tar|vnd\\.ms-fontobject)$',
    '^font/(ttf|otf|collection)$',
    '^image/(bmp|x-icon|vnd\\.microsoft\\.icon)$',
  ].join('|'),
);

export function isCompressibleType(contentType = ''): boolean {
  const type = contentType.split(';', 1)[0]!.trim().toLowerCase();
  // Event streams are many and mostly idle, and each would hold a compressor's memory for as long as it is open.
  return type !== 'text/event-stream' && COMPRESSIBLE.test(type);
}
