import { Catch, type ArgumentsHost, type ExceptionFilter } from '@nestjs/common';
import { EntityNotFoundError, ValidationError } from '../index';

/** What Express's response and Fastify's reply have in common. */
interface Reply {
  readonly headersSent?: boolean;
  status(code: number): { send(body: object): unknown };
  destroy?(): void;
}

function answerTo(error: ValidationError | EntityNotFoundError): { statusCode: number; [detail: string]: unknown } {
  if (error instanceof EntityNotFoundError) return { statusCode: 404, error: 'Not Found', message: error.message };
  const { property, path = '', publicReason: reason, row } = error;
  const message = property === undefined ? reason : `${property}${path}: ${reason}`;
  return { statusCode: 400, error: 'Bad Request', message, property, reason, row };
}

/** Answers a ValidationError with 400, naming the property and the reason, and an EntityNotFoundError with 404. */
@Catch(ValidationError, EntityNotFoundError)
export class ColonnadeExceptionFilter implements ExceptionFilter {
  catch(error: ValidationError | EntityNotFoundError, host: ArgumentsHost): void {
    if (host.getType() !== 'http') throw error;
    const reply = host.switchToHttp().getResponse<Reply>();
    // Ending a response that has begun would pass off its start as the whole.
    if (reply.headersSent) return reply.destroy?.();
    const body = answerTo(error);
    reply.status(body.statusCode).send(body);
  }
}
