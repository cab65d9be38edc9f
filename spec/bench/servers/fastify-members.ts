import Fastify from 'fastify';
import { announce, HOST } from './domain';
import { boolean, integer, number, object, string } from './fastify-schemas';
import { MEMBERS } from './members';

const text = { ...string, minLength: 1, maxLength: 64 };
const signUp = object({
  name: text,
  email: { ...string, format: 'email' },
  age: { ...integer, minimum: 0, maximum: 150 },
  tags: { type: 'array', items: string },
  address: object({ street: text, city: text }),
});
const joinedAt = { ...string, format: 'date-time' };
const member = object({ id: integer, name: string, email: string, active: boolean, balance: number, joinedAt }, []);

const app = Fastify({ logger: false });

app.post('/members', { schema: { body: signUp, response: { 201: signUp } } }, (request, reply) => {
  reply.code(201).send(request.body);
});
app.get('/members', { schema: { response: { 200: { type: 'array', items: member } } } }, () => MEMBERS);

void app.listen({ port: 0, host: HOST }).then((url) => announce(new URL(url).port));
