// Whoever is given bytes can read, change or transfer their whole `ArrayBuffer`. That of a small Buffer is Node's
// shared pool, and that of a view may hold other requests, or memory that was never cleared.

/** `Buffer.concat`, into an `ArrayBuffer` that holds nothing else. */
export function joinBytes(pieces: readonly Uint8Array[]): Buffer {
  const joined = Buffer.allocUnsafeSlow(pieces.reduce((sum, piece) => sum + piece.length, 0));
  let at = 0;
  for (const piece of pieces) {
    joined.set(piece, at);
    at += piece.length;
  }
  return joined;
}

export function copyBytes(bytes: Uint8Array): Buffer {
  return joinBytes([bytes]);
}

/** For bytes that nobody else will use, which are copied only if their `ArrayBuffer` holds more. */
export function ownBytes(bytes: Buffer): Buffer {
  // A library may give the same empty Buffer to all its callers.
  return bytes.length > 0 && bytes.length === bytes.buffer.byteLength ? bytes : copyBytes(bytes);
}
