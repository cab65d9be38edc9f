import {
  type AuthenticationBackend,
  AuthenticationError,
  BasicUser,
  type Context,
  createParamDecorator,
  Injectable,
  NotAuthenticated,
  type SecurityScheme,
} from 'flintwork';
import type { Plan, Tenant } from './tenant';
import { TenantService } from './tenant-service';

declare module 'flintwork' {
  interface RouteMeta {
    /** The only plan that includes the route. */
    plan: Plan;
  }
}

class TenantUser extends BasicUser {
  constructor(readonly tenant: Tenant) {
    super(tenant.name);
  }
}

function tenantOf({ user }: Context): Tenant {
  if (user instanceof TenantUser) return user.tenant;
  throw new NotAuthenticated();
}

/** Accepts a key only at its own tenant's host. */
@Injectable()
export class TenantKeyBackend implements AuthenticationBackend {
  constructor(private readonly tenants: TenantService) {}

  // A getter, since `flintwork openapi` builds no instances.
  get securityScheme(): SecurityScheme {
    return { type: 'http', scheme: 'bearer' };
  }

  async authenticate({ request }: Context): Promise<{ user: TenantUser } | undefined> {
    const key = /^Bearer (\S+)$/i.exec(request.headers.authorization ?? '')?.[1];
    if (key === undefined) return undefined;
    const tenant = await this.tenants.findByKey(request.params.tenant!, key);
    if (!tenant) throw new AuthenticationError();
    return { user: new TenantUser(tenant) };
  }
}

export function hasPlan(ctx: Context): boolean {
  const { plan } = ctx.handler.meta;
  return plan === undefined || plan === tenantOf(ctx).plan;
}

export const CurrentTenant = createParamDecorator(tenantOf);
