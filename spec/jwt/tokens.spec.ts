import { Tokens } from '../../lib/jwt/tokens';

const KEY = 'a signing key of more than thirty-two bytes';

describe('a token that was read before', () => {
  afterEach(() => jest.restoreAllMocks());

  const tokens = new Tokens('JwtBackend', KEY);
  const readOnce = (): string => {
    const token = tokens.issue('access', { id: 7 }, 60);
    expect(tokens.read('access', token)?.sub).toBe('7');
    return token;
  };

  it('expires when one that was never read does', () => {
    const token = readOnce();
    const expiry = tokens.read('access', token)!.exp * 1000;
    const verdicts = [-1, 0, 1].map((offset) => {
      jest.spyOn(Date, 'now').mockReturnValue(expiry + offset);
      const claims = tokens.read('access', token);
      expect(claims).toEqual(new Tokens('JwtBackend', KEY).read('access', token));
      return claims?.sub;
    });
    expect([verdicts[0], verdicts[2]]).toEqual(['7', undefined]);
  });

  it('does not pass as the other type, with another signature, or under another key', () => {
    const token = readOnce();
    expect(tokens.read('refresh', token)).toBeUndefined();
    expect(tokens.read('access', token.replace(/[^.]+$/, 'A'.repeat(43)))).toBeUndefined();
    expect(new Tokens('JwtBackend', `not ${KEY}`).read('access', token)).toBeUndefined();
  });
});
