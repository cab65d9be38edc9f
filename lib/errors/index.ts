export { blame, blaming, currentLine, isMistake, noteDeclaration } from './blame';
export * from './exceptions';
export * from './mistakes';
export { withoutStack } from './without-stack';
