import { ValidationError, type DataSource } from 'colonnade-orm';
import express, { type Express } from 'express';
import { answerError } from './errors';
import { Event } from './event';
import { sendNdjson } from './ndjson';
import { count, search } from './search';

export function createApp(db: DataSource): Express {
  const events = db.getRepository(Event);
  const writer = events.createWriter({
    // A service that may lose nothing would save error.rows here, or await writer.flush() before it answers.
    onError: (error) => console.error(`${error.rows.length} events were not stored.`, error),
  });
  const app = express();

  app.post('/events', express.json({ limit: '1mb' }), async (request, response) => {
    if (request.body === undefined) throw new ValidationError('Send a body of the type application/json.');
    // create() checks every event before the first is written, so a refused request stores nothing.
    const accepted = events.create([request.body].flat());
    for (const event of accepted) await writer.write(event);
    response.status(202).json({ ids: accepted.map(({ id }) => id) });
  });

  app.get('/events', async (request, response) => {
    const { page = '1', pageSize = '50', sort = '-time', ...filters } = request.query;
    // The id breaks ties, so that pages do not overlap.
    const query = search(events, { ...filters, sort }).orderBy('id');
    response.json(
      await query.paginate({ page: count('page', page, 10_000), pageSize: count('pageSize', pageSize, 1000) }),
    );
  });

  app.get('/events.ndjson', (request, response) => sendNdjson(search(events, request.query), response));

  app.get('/events/:id', async (request, response) => {
    response.json(await events.findOneByOrFail({ id: request.params.id }));
  });

  return app.use(answerError);
}
