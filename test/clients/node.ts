/** Each function asks everyday questions in its library's own idiom, and returns the answers by name. */
import { asc, count, desc, eq, gt, max, min, relations, sum } from 'drizzle-orm';
import { drizzle } from 'drizzle-orm/node-postgres';
import { date, integer, numeric, pgTable, text } from 'drizzle-orm/pg-core';
import knex from 'knex';
import { col, DataTypes, fn, Op, Sequelize } from 'sequelize';
import { DataSource, EntitySchema, MoreThan } from 'typeorm';
import { onTestFinished } from 'vitest';

/** Libraries that return rows as they come also return the appended ranges, under names of their own. */
const pick = (rows: any[], ...names: string[]) => rows.map((row) => names.map((name) => row[name]));

export async function askDrizzle(url: string) {
  const customer = pgTable('customer', { id: integer().primaryKey(), name: text(), country: text() });
  const invoice = pgTable('invoice', {
    id: integer().primaryKey(),
    customerId: integer('customer_id'),
    issued: date(),
    total: numeric(),
  });
  const customerRelations = relations(customer, ({ many }) => ({ invoices: many(invoice) }));
  const invoiceRelations = relations(invoice, ({ one }) => ({
    customer: one(customer, { fields: [invoice.customerId], references: [customer.id] }),
  }));
  const db = drizzle(url, { schema: { customer, invoice, customerRelations, invoiceRelations } });
  onTestFinished(() => db.$client.end());
  return {
    count: await db.$count(invoice, gt(invoice.total, '30')),
    extremes: await db
      .select({ least: min(invoice.total), most: max(invoice.total), n: count() })
      .from(invoice),
    sums: await db
      .select({ country: customer.country, total: sum(invoice.total), n: count() })
      .from(invoice)
      .innerJoin(customer, eq(invoice.customerId, customer.id))
      .groupBy(customer.country)
      .orderBy(customer.country),
    page: await db.select().from(invoice).orderBy(desc(invoice.total), asc(invoice.id)).limit(25).offset(25),
    row: await db.query.invoice.findFirst({ where: eq(invoice.id, 42), with: { customer: true } }),
    nested: await db.query.customer.findMany({
      with: { invoices: { orderBy: invoice.id } },
      orderBy: customer.id,
      limit: 8,
    }),
  };
}

export async function askKnex(url: string) {
  const db = knex({ client: 'pg', connection: url });
  onTestFinished(() => db.destroy());
  const joined = () => db('invoice').join('customer', 'customer.id', 'invoice.customer_id');
  const sums = joined().select('country').sum({ total: 'total' }).avg({ mean: 'total' });
  return {
    count: pick(await db('invoice').where('total', '>', 30).count(), 'count'),
    distinct: pick(await db('customer').countDistinct('name'), 'count'),
    sums: pick(await sums.groupBy('country').orderBy('country'), 'country', 'total', 'mean'),
    page: await joined().select('invoice.*', 'name').orderBy('invoice.id').limit(25).offset(25),
    row: await db.transaction((inside) => inside('invoice').where({ id: 42 })),
  };
}

export async function askSequelize(url: string) {
  const db = new Sequelize(url, { logging: false, define: { timestamps: false, freezeTableName: true } });
  onTestFinished(() => db.close());
  const Customer = db.define('customer', { name: DataTypes.TEXT, country: DataTypes.TEXT });
  const Invoice = db.define('invoice', { issued: DataTypes.DATEONLY, total: DataTypes.DECIMAL });
  Customer.hasMany(Invoice, { foreignKey: 'customer_id' });
  Invoice.belongsTo(Customer, { foreignKey: 'customer_id' });
  const sums = await Invoice.findAll({
    attributes: ['customer.country', [fn('sum', col('total')), 'total']],
    include: { model: Customer, attributes: [] },
    group: 'customer.country',
    order: col('customer.country'),
    raw: true,
  });
  const page = await Customer.findAndCountAll({
    include: Invoice,
    distinct: true,
    order: ['id', [Invoice, 'id', 'ASC']],
    limit: 5,
    offset: 5,
  });
  return {
    count: await Invoice.count({ where: { total: { [Op.gt]: 30 } } }),
    sum: await Invoice.sum('total'),
    sums: pick(sums, 'country', 'total'),
    page: [page.count, page.rows.map((row) => row.toJSON())],
    row: (await Invoice.findByPk(42, { include: Customer }))?.toJSON(),
  };
}

export async function askTypeOrm(url: string) {
  const id = { type: 'int', primary: true } as const;
  const Customer = new EntitySchema<any>({
    name: 'customer',
    columns: { id, name: { type: 'text' }, country: { type: 'text' } },
  });
  const Invoice = new EntitySchema<any>({
    name: 'invoice',
    columns: { id, issued: { type: 'date' }, total: { type: 'numeric' } },
    relations: { customer: { type: 'many-to-one', target: 'customer', joinColumn: { name: 'customer_id' } } },
  });
  const db = await new DataSource({ type: 'postgres', url, entities: [Customer, Invoice] }).initialize();
  onTestFinished(() => db.destroy());
  const invoices = db.getRepository(Invoice);
  const sums = invoices
    .createQueryBuilder('i')
    .innerJoin('i.customer', 'c')
    .select('c.country', 'country')
    .addSelect('SUM(i.total)', 'total')
    .groupBy('c.country')
    .orderBy('c.country');
  const relations = { customer: true };
  return {
    count: await invoices.countBy({ total: MoreThan(30) }),
    sum: await invoices.sum('total'),
    sums: pick(await sums.getRawMany(), 'country', 'total'),
    page: await invoices.findAndCount({ relations, order: { total: 'DESC', id: 'ASC' }, skip: 25, take: 25 }),
    row: await invoices.findOne({ relations, where: { id: 42 } }),
  };
}
