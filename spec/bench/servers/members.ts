// The rows of the members' routes, the same for every server.

/** As a database gives them. `passwordHash` and `resetToken` must not be sent. */
export const MEMBERS = Array.from({ length: 100 }, (_, index) => ({
  id: index + 1,
  name: `Member ${index + 1}`,
  email: `member${index + 1}@example.com`,
  active: index % 3 > 0,
  balance: (index * 731) / 100,
  joinedAt: new Date(1.7e12 + index * 987_654_321),
  passwordHash: `hash-${index}`,
  resetToken: `token-${index}`,
}));
