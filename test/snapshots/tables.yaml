keys:
  ruled.payment: [id]
  ruled.flight: [code]
  ruled.member: [email]
  ruled.ticket: [id]
  large.customer: [customer_id]
  large.orders: [id]
  large.unindexed: [id]
  large.crowded: [id]

rules:
  ruled.payment: { prefer: [updated_at desc], fill: true }
  ruled.flight: { majority: true }
  ruled.member: { where: is_current, clean: { email: lower(email) }, unknown: { plan: [N/A] } }
  ruled.ticket: { dependencies: [{ key: [store_id], columns: [city] }] }
