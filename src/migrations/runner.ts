export class MigrationRunner {}
