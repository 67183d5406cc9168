import { Session } from './session';

const session = new Session();

process.on('message', ({ method, argument }: { method: keyof Session; argument: never }) => {
  session[method](argument).then(
    (result) => process.send!({ result }),
    (error: Error) => process.send!({ error: error.stack ?? String(error) }),
  );
});
process.on('disconnect', () => process.exit());
