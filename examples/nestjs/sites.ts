import { applyDecorators, Controller, NotFoundException } from '@nestjs/common';
import { ApiParam } from '@nestjs/swagger';
import type { ScopeValues } from 'colonnade-orm';
import type { Request } from 'express';

export const SITES = ['docs', 'shop', 'blog'] as const;
export type Site = (typeof SITES)[number];

/** A real service would check here that the signed-in user may see the site. */
export function siteOf({ params: { site } }: Request): ScopeValues | undefined {
  if (site === undefined) return undefined;
  if (!SITES.includes(site as Site)) throw new NotFoundException('There is no such site.');
  return { site };
}

/** A controller below `/sites/:site`. Its handlers never mention the site, because they run inside its scope. */
export function SiteController(path: string): ClassDecorator {
  return applyDecorators(Controller(`sites/:site/${path}`), ApiParam({ name: 'site', enum: SITES }));
}
