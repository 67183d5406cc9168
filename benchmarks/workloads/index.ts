import { documents } from './documents';
import { events } from './events';
import { flights } from './flights';
import { logs } from './logs';
import { metrics } from './metrics';
import { modern } from './modern';
import { spans } from './spans';
import { typedVectors, vectors } from './vectors';
import { wide } from './wide';

export const workloads = { events, metrics, logs, wide, flights, modern, spans, documents, vectors, typedVectors };

export type WorkloadName = keyof typeof workloads;
