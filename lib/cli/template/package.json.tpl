{
  "name": "{{name}}",
  "version": "0.1.0",
  "private": true,
  "type": "commonjs",
  "main": "dist/main.js",
  "engines": {
    "node": ">=20.19"
  },
  "scripts": {
    "dev": "flintwork dev",
    "build": "tsc",
    "prestart": "tsc",
    "start": "node --enable-source-maps dist/main.js",
    "test": "jest",
    "routes": "tsc && flintwork routes",
    "client": "tsc && flintwork client --output src/api.ts"
  },
  "dependencies": {
    "class-transformer": "{{class-transformer}}",
    "class-validator": "{{class-validator}}",
    "flintwork": "{{flintwork}}"
  },
  "devDependencies": {
    "@oazapfts/runtime": "{{@oazapfts/runtime}}",
    "@types/jest": "{{@types/jest}}",
    "@types/node": "{{@types/node}}",
    "jest": "{{jest}}",
    "jest-util": "{{jest-util}}",
    "oazapfts": "{{oazapfts}}",
    "ts-jest": "{{ts-jest}}",
    "typescript": "{{typescript}}"
  },
  "resolutions": {
    "light-my-request": "{{light-my-request}}"
  }
}
