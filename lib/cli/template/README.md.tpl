# {{name}}

A Flintwork app. Run `npm install` first.

| Command          | Does                                                       |
| ---------------- | ---------------------------------------------------------- |
| `npm run dev`    | Serves on http://127.0.0.1:3000, and restarts on each edit |
| `npm test`       | Runs the tests in test/                                    |
| `npm run build`  | Compiles src/ into dist/                                   |
| `npm start`      | Builds and serves                                          |
| `npm run routes` | Lists the routes                                           |
| `npm run client` | Writes a typed client for this API to src/api.ts           |

`PORT` chooses another port, and /docs/swagger describes the API. To take connections from other machines, give
`listen` in src/main.ts `host: '0.0.0.0'`.
In production, build once and run `node dist/main.js`.

The manual is in node_modules/flintwork/docs.
