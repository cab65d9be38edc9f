export const secret = 'a secret for the specs, 0123456789';
export const otherSecret = 'another secret for the specs, 0123';
