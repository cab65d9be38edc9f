import {
  constants,
  createHmac,
  generateKeyPairSync,
  type KeyPairKeyObjectResult,
  randomBytes,
  sign,
  verify,
} from 'node:crypto';
import { type JwtAlgorithm, SimpleJwt } from 'flintwork/jwt';
import { ada, claimsOf, signingKey, startJwt } from './support';

const pem = ({ privateKey, publicKey }: KeyPairKeyObjectResult) => ({
  secret: privateKey.export({ type: 'pkcs8', format: 'pem' }) as string,
  shown: publicKey.export({ type: 'spki', format: 'pem' }) as string,
});
const onCurve = (namedCurve: string) => pem(generateKeyPairSync('ec', { namedCurve }));
const rsaPair = generateKeyPairSync('rsa', { modulusLength: 2048 });
const RSA = pem(rsaPair);
const ED = pem(generateKeyPairSync('ed25519'));
const secret = randomBytes(64).toString('base64');
const HMAC = { secret, shown: secret };

const KEYS: Record<JwtAlgorithm, typeof RSA> = {
  HS256: HMAC,
  HS384: HMAC,
  HS512: HMAC,
  RS256: RSA,
  RS384: RSA,
  RS512: RSA,
  PS256: RSA,
  PS384: RSA,
  PS512: RSA,
  ES256: onCurve('P-256'),
  ES384: onCurve('P-384'),
  ES512: onCurve('P-521'),
  EdDSA: ED,
};

// RFC 7518 in node:crypto, without the library that the framework uses.
const hashOf = (alg: string) => (alg === 'EdDSA' ? null : `sha${alg.slice(2)}`);
const keyFor = (alg: string, key: string) => ({
  key,
  dsaEncoding: 'ieee-p1363' as const,
  ...(alg.startsWith('PS') && { padding: constants.RSA_PKCS1_PSS_PADDING, saltLength: Number(alg.slice(2)) / 8 }),
});

function signed(alg: string, key: string, claims: object) {
  const input = [{ alg, typ: 'JWT' }, claims]
    .map((part) => Buffer.from(JSON.stringify(part)).toString('base64url'))
    .join('.');
  const signature = alg.startsWith('HS')
    ? createHmac(hashOf(alg), key).update(input).digest()
    : sign(hashOf(alg), Buffer.from(input), keyFor(alg, key));
  return `${input}.${signature.toString('base64url')}`;
}

function isSigned(alg: string, key: string, token: string) {
  if (alg.startsWith('HS')) return signed(alg, key, claimsOf(token)) === token;
  const [header, payload, signature] = token.split('.');
  return verify(
    hashOf(alg),
    Buffer.from(`${header}.${payload}`),
    keyFor(alg, key),
    Buffer.from(signature, 'base64url'),
  );
}

describe('algorithm', () => {
  it.each(Object.keys(KEYS) as JwtAlgorithm[])(
    '%s agrees with node:crypto, and accepts no other',
    async (algorithm) => {
      const { secret, shown } = KEYS[algorithm];
      const { signIn, get, refresh } = await startJwt({
        both: { algorithm, signingKey: secret },
        reading: { signingKey: shown },
      });
      const tokens = await signIn();
      expect(isSigned(algorithm, shown, tokens.access_token)).toBe(true);
      expect((await refresh(tokens.refresh_token)).status).toBe(200);

      const claims = { ...claimsOf(tokens.access_token), from: 'elsewhere' };
      const accepted = [];
      for (const [alg, keys] of Object.entries(KEYS))
        if ((await get(signed(alg, keys.secret, claims))).status === 200) accepted.push(alg);
      expect(accepted).toEqual([algorithm]);
    },
  );

  it('refuses a token without a signature, or with the public key as its secret', async () => {
    const { signIn, get } = await startJwt({ both: { algorithm: 'RS256', signingKey: RSA.secret } });
    const claims = claimsOf((await signIn()).access_token);
    const unsigned = signed('RS256', RSA.secret, claims).replace(/[^.]+$/, '');
    expect([(await get(signed('HS256', RSA.shown, claims))).status, (await get(unsigned)).status]).toEqual([401, 401]);
  });

  it('verifies with each key of a list', async () => {
    const [next, stranger] = [pem(generateKeyPairSync('ed25519')), pem(generateKeyPairSync('ed25519'))];
    const list = { algorithm: 'EdDSA', signingKey: [Buffer.from(next.secret), ED.shown] } as const;
    const { signIn, get } = await startJwt({ issuing: list, reading: list });
    const { access_token } = await signIn();
    expect(isSigned('EdDSA', next.shown, access_token)).toBe(true);
    const statusOf = async ({ secret }: typeof ED) =>
      (await get(signed('EdDSA', secret, claimsOf(access_token)))).status;
    expect([await statusOf(next), await statusOf(ED), await statusOf(stranger)]).toEqual([200, 200, 401]);
  });

  it('reads an RSA key in the older PKCS #1 form, with Windows line ends', () => {
    const key = (rsaPair.privateKey.export({ type: 'pkcs1', format: 'pem' }) as string).replaceAll('\n', '\r\n');
    const token = new SimpleJwt({ algorithm: 'RS256', signingKey: key }).accessTokenFor(ada());
    expect(isSigned('RS256', RSA.shown, token)).toBe(true);
  });

  const locked = rsaPair.privateKey.export({ type: 'pkcs8', format: 'pem', cipher: 'aes-128-cbc', passphrase: 'p' });
  it.each([
    ['none', 'algorithm is none', signingKey],
    ['HS512', 'at least 64 bytes', signingKey],
    ['HS256', 'set algorithm', RSA.shown],
    ['RS256', 'must be a PEM key', signingKey],
    ['RS256', 'without a passphrase', locked],
    ['RS256', 'cannot sign', RSA.shown],
    ['RS256', 'at least 2048 bits', pem(generateKeyPairSync('rsa', { modulusLength: 1024 })).secret],
    ['ES256', 'curve P-256', KEYS.ES384.secret],
    ['EdDSA', 'Ed25519', RSA.secret],
  ])('refuses a key for %s: %s', (algorithm, message, key) => {
    expect(() => new SimpleJwt({ algorithm: algorithm as JwtAlgorithm, signingKey: key })).toThrow(message);
  });
});
