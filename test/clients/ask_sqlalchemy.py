"""Asks everyday questions through SQLAlchemy and pandas, and prints the answers as JSON."""
import json
import sys

import pandas
from sqlalchemy import Column, Date, ForeignKey, Integer, Numeric, Text, create_engine, func, select
from sqlalchemy.orm import Session, declarative_base, joinedload, relationship

Base = declarative_base()


class Customer(Base):
    __tablename__ = "customer"
    id = Column(Integer, primary_key=True)
    name = Column(Text)
    country = Column(Text)
    invoices = relationship("Invoice", order_by="Invoice.id")


class Invoice(Base):
    __tablename__ = "invoice"
    id = Column(Integer, primary_key=True)
    customer_id = Column(ForeignKey("customer.id"))
    issued = Column(Date)
    total = Column(Numeric(10, 2))


engine = create_engine(sys.argv[1].replace("postgres:", "postgresql+psycopg2:", 1))
sums = (
    select(Customer.country, func.sum(Invoice.total).label("total"), func.count().label("n"))
    .join_from(Invoice, Customer)
    .group_by(Customer.country)
    .order_by(Customer.country)
)

with Session(engine) as session, engine.connect() as connection:
    page = session.query(Customer).options(joinedload(Customer.invoices)).order_by(Customer.id).limit(5).offset(5)
    rows = session.execute(select(Invoice.total, Invoice.issued).where(Invoice.id == 42))
    answers = {
        "count": session.query(Invoice).filter(Invoice.total > 30).count(),
        "sums": [(row.country, row.total, row.n) for row in session.execute(sums)],
        "page": [(customer.name, [invoice.total for invoice in customer.invoices]) for customer in page],
        "row": [tuple(row) for row in rows],
        "frame": pandas.read_sql(sums, connection)[["country", "total", "n"]].values.tolist(),
        "table": pandas.read_sql_table("invoice", connection).sort_values("id").values.tolist(),
    }
print(json.dumps(answers, default=str))
