// Loaded first, so that users' decorators record their types without an import of their own.
import 'reflect-metadata';

export type { Address, ListenOptions } from './app/address';
export { App, type AppStats } from './app/app';
export { type BaseApp, ChildApp, type Hooks } from './app/base-app';
export type { AppOptions, Extension } from './app/options';

export type { CacheBackend } from './cache/storage/backend';
export { MemcachedCache, type MemcachedCacheOptions } from './cache/storage/backends/memcached-cache';
export { MemoryCache, type MemoryCacheOptions } from './cache/storage/backends/memory-cache';
export { RedisCache, type RedisCacheOptions } from './cache/storage/backends/redis-cache';
export { Cached, type CachedOptions } from './cache/method/cached-method';
export { ResponseCache, type ResponseCacheOptions } from './cache/storage/response-cache';
export type { BaseCache, CacheStats } from './cache/base-cache';
export { Cache } from './cache/route/decorator';
export type { Invalidation } from './cache/keys';
export type { CachePolicy } from './cache/options';
export { StaticCache, type StaticCacheOptions, type StaticCacheStats } from './cache/static/static-cache';

export type { OpenApiDocument, OpenApiOptions } from './openapi/options';
export * from './webhooks';
export * from './websockets';
export * from './sessions';
export * from './files';
export * from './views';
export * from './auth';
export * from './security';
export * from './compression';
export * from './cron';
export * from './health';
export * from './metrics';

export { handleAsBadRequest } from './pipeline/errors';
export { fromFastifyHook } from './pipeline/fastify-hook';

export { Body, Cookie, createParamDecorator, Ctx, CurrentUser, Header, Param, Query, Upload } from './input/decorators';
export { IntersectionType, OmitType, type Page, PageType, PartialType, PickType } from './input/derived';
export { Describe, type DescribeOptions } from './input/dto/description';
export { Nullable, Omittable } from './input/dto/presence';
export { Schema } from './input/dto/schema-decorator';
export type { BodyRules, QueryRules, UploadRules, ValueRules } from './input/rules';
export type { StandardSchema } from './input/standard-schema';

export type {
  ExceptionHandler,
  Interceptor,
  Middleware,
  MiddlewareFunction,
  MiddlewareResult,
  Permission,
} from './routing/contracts';
export {
  Catch,
  Controller,
  Delete,
  Get,
  Head,
  Options,
  Patch,
  Post,
  Put,
  Route,
  type RouteOptions,
  Trace,
  UseInterceptors,
  UseMiddleware,
  UsePermissions,
} from './routing/decorators';
export { Include, type IncludeOptions, type Mount, type RouteEntry } from './routing/include';
export type { LevelOptions } from './routing/level';
export { Public } from './routing/public';

export { Inject, Injectable } from './injection/decorators';
export type { OnStart, OnStop, Provider, Scope, Token } from './injection/provider';

export type { ConnectionLimits, EngineName } from './engine/engine';

export { abort } from './responses/abort';
export { g, requestContext } from './http/request-context';
export { UploadedFile } from './http/body/uploaded-file';
export { Context, type State } from './http/context';
export type { CookieOptions, ResponseCookie } from './http/cookies';
export {
  HttpException,
  type HttpExceptionOptions,
  ImproperlyConfigured,
  type InputFailure,
  InternalServerError,
  MethodNotAllowed,
  NotAuthenticated,
  NotAuthorized,
  NotFound,
  PermissionDenied,
  RequestValidationError,
  ServiceUnavailable,
  ValidationError,
} from './errors/exceptions';
export type { Logger } from './support/logger';
export type { RequestLimits } from './http/limits';
export type { HttpRequest } from './http/request';
export {
  HttpResponse,
  type Output,
  type ResponseBody,
  type ResponseClass,
  type ResponseOptions,
} from './http/response';
export * from './responses';
export type { HttpMethod, PathParams, RouteInfo, RouteMeta } from './http/route-info';
export type { SecurityRequirement, SecurityScheme } from './http/security-scheme';
export type { Encoder } from './output/serializer';
export { AnonymousUser, type AuthInfo, type RequestUser } from './http/user';
