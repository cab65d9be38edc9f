export { Compression, type CompressionOptions } from './compression';
