"""Asks everyday questions through Django's ORM, and prints the answers as JSON."""
import json
import sys
from urllib.parse import urlparse

import django
from django.conf import settings

url = urlparse(sys.argv[1])
database = dict(NAME=url.path[1:], USER=url.username, PASSWORD=url.password, HOST=url.hostname, PORT=url.port)
settings.configure(INSTALLED_APPS=[__name__], DATABASES={"default": {"ENGINE": "django.db.backends.postgresql", **database}})
django.setup()

from django.core.paginator import Paginator
from django.db import ProgrammingError, models
from django.db.models import Count, F, Max, Sum, Window
from django.db.models.functions import Rank, TruncMonth


class Customer(models.Model):
    id = models.IntegerField(primary_key=True)
    name = models.TextField()
    country = models.TextField()

    class Meta:
        db_table = "customer"


class Invoice(models.Model):
    id = models.IntegerField(primary_key=True)
    customer = models.ForeignKey(Customer, models.CASCADE)
    issued = models.DateField()
    total = models.DecimalField(max_digits=10, decimal_places=2)

    class Meta:
        db_table = "invoice"


invoices = Invoice.objects
pages = Paginator(invoices.select_related("customer").order_by("-total", "id"), 60)
by_month = invoices.annotate(month=TruncMonth("issued")).values("month")
spenders = Customer.objects.annotate(spent=Sum("invoice__total")).order_by("-spent", "id")
ranked = invoices.annotate(place=Window(Rank(), order_by=F("total").desc())).order_by("id")
try:
    one = invoices.get(pk=42)
    annotated = [(customer.name, customer.spent) for customer in spenders[:10]]
except (Invoice.MultipleObjectsReturned, ProgrammingError):
    # Both need a primary key, which the raw tables lack.
    one = annotated = None

answers = {
    "count": invoices.filter(total__gt=30).count(),
    "aggregate": invoices.aggregate(Sum("total"), Count("id"), Max("issued")),
    "sums": list(invoices.values("customer__country").annotate(Sum("total")).order_by("customer__country")),
    "months": list(by_month.annotate(n=Count("id")).order_by("month")),
    "tuples": [row[:2] for row in invoices.values_list("customer_id").annotate(Sum("total")).order_by("customer_id")],
    "annotated": annotated,
    "ranks": [(invoice.id, invoice.place) for invoice in ranked[:20]],
    "pages": [pages.count, [[(row.id, row.total, row.customer.name) for row in page] for page in pages]],
    "row": one and (one.total, one.issued, one.customer.name),
    "cursor": [invoice.total for invoice in invoices.order_by("id").iterator(chunk_size=50)],
}
print(json.dumps(answers, default=str))
