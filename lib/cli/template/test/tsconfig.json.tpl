{
  "extends": "../tsconfig.json",
  "compilerOptions": { "types": ["node", "jest"], "rootDir": "..", "noEmit": true },
  "include": ["."]
}
