import { join } from 'node:path';
import { Logger } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import type { NestExpressApplication } from '@nestjs/platform-express';
import { DocumentBuilder, SwaggerModule } from '@nestjs/swagger';
import { DataSource } from 'colonnade-orm';
import { AppModule } from './app.module';
import { PageView } from './page-views/page-view.entity';
import { sampleTraffic } from './page-views/sample-traffic';
import { SITES } from './sites';

/** The browser loads nothing from other hosts, and refuses to turn a string into markup. */
const CONTENT_POLICY = "default-src 'self'; require-trusted-types-for 'script'";

async function addTraffic(db: DataSource): Promise<void> {
  for (const site of SITES) await db.withScope({ site }, () => db.getRepository(PageView).insert(sampleTraffic(site)));
}

async function main(): Promise<void> {
  const app = await NestFactory.create<NestExpressApplication>(AppModule, { bodyParser: false });
  app.useBodyParser('json', { limit: '16kb' });
  app.useStaticAssets(join(__dirname, 'public'), {
    setHeaders: (response) => response.setHeader('Content-Security-Policy', CONTENT_POLICY),
  });
  const about = new DocumentBuilder().setTitle('Site analytics').setVersion('1').build();
  // The page would otherwise ask a public validator about this service.
  const swaggerOptions = { validatorUrl: null };
  SwaggerModule.setup('api', app, () => SwaggerModule.createDocument(app, about), { swaggerOptions });
  // Without this, a signal ends the process before the writer has flushed.
  app.enableShutdownHooks();

  try {
    // Only the throwaway database gets made-up traffic.
    if (!process.env.CLICKHOUSE_URL) await addTraffic(app.get(DataSource));
    await app.listen(Number(process.env.PORT ?? 3000), '127.0.0.1');
  } catch (error) {
    await app.close();
    throw error;
  }
  Logger.log(`Listening on ${await app.getUrl()}`, 'Analytics');
}

main().catch((error: unknown) => {
  console.error(error);
  process.exitCode = 1;
});
